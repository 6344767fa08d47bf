-- Query text that is long or deep works, or gets an error of class 54.

CREATE TEMP TABLE t AS SELECT 1 AS n;

CREATE FUNCTION pg_temp.list(item text, count integer) RETURNS text LANGUAGE sql
  RETURN (SELECT string_agg(format(item, i), ', ') FROM generate_series(1, count) i);
CREATE FUNCTION pg_temp.nest(opening text, middle text, closing text, depth integer) RETURNS text
  LANGUAGE sql RETURN repeat(opening, depth) || middle || repeat(closing, depth);
CREATE FUNCTION pg_temp.try(query text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  RETURN (SELECT sum(n) FROM rpr_table(query) AS r (n integer));
EXCEPTION WHEN OTHERS THEN
  RETURN SQLSTATE || ' ' || SQLERRM;
END $$;

-- Each kind of nesting, at a depth that works and at one that cannot
SET max_stack_depth = '400kB';
SELECT kind, depth, pg_temp.try(format(query, pg_temp.nest(opening, middle, closing, depth)))
FROM (VALUES
  ('parentheses', 'SELECT * FROM t MATCH_RECOGNIZE (MEASURES %s n PATTERN (a))', '(', 'n', ')', 20000),
  ('calls', 'SELECT * FROM t MATCH_RECOGNIZE (MEASURES %s n PATTERN (a))', 'abs(', 'n', ')', 20000),
  ('operators', 'SELECT * FROM t MATCH_RECOGNIZE (MEASURES %s n PATTERN (a))', '', 'n', '*n', 20000),
  ('subqueries', 'SELECT * FROM %s', '(SELECT * FROM ', 't', ')', 20000),
  ('joins', 'SELECT * FROM %s MATCH_RECOGNIZE (MEASURES n n PATTERN (a))', '(', 't',
   ' NATURAL JOIN (SELECT))', 20000),
  ('clauses', 'SELECT * FROM %s', '', 't', ' MATCH_RECOGNIZE (MEASURES n n PATTERN (a))', 1000),
  ('windows', 'SELECT %s', '(SELECT max(1) OVER (ORDER BY ', '1', '))', 20000)
  ) kinds (kind, query, opening, middle, closing, too_deep),
  unnest(ARRAY[8, too_deep]) depth;
RESET max_stack_depth;

-- Long lists
SELECT count, pg_temp.try(format('SELECT m%s FROM t MATCH_RECOGNIZE (MEASURES %s PATTERN (a))',
                                 count, pg_temp.list('n + %1$s m%1$s', count)))
FROM unnest(ARRAY[500, 1700]) count;
SELECT count, pg_temp.try(format('SELECT * FROM t MATCH_RECOGNIZE (
                                    MEASURES u%s.n n PATTERN (a) SUBSET %s)',
                                 count, pg_temp.list('u%s = (a)', count)))
FROM unnest(ARRAY[1000, 1001]) count;
SELECT pg_temp.try(format('SELECT * FROM t MATCH_RECOGNIZE (MEASURES n n PATTERN (%s) DEFINE %s)',
                          replace(pg_temp.list('v%s', 1000), ',', '|'),
                          pg_temp.list('v%1$s AS n + 999 = %1$s', 1000)));

-- Wide rows
SELECT pg_temp.try(format('WITH w AS MATERIALIZED (SELECT %s)
  SELECT * FROM ((TABLE w) x (%s) CROSS JOIN (TABLE w) y (%s))
    MATCH_RECOGNIZE (MEASURES cardinality(ARRAY[%2$s, %3$s]) n PATTERN (a))',
  pg_temp.list('%s', count), pg_temp.list('x%s', count), pg_temp.list('y%s', count)))
FROM unnest(ARRAY[800, 900]) count;

-- An aggregate with many arguments
CREATE FUNCTION pg_temp.step(integer, VARIADIC "any") RETURNS integer
  LANGUAGE internal AS 'pg_num_nonnulls';
CREATE AGGREGATE pg_temp.arguments (VARIADIC "any") (SFUNC = pg_temp.step, STYPE = integer);
SELECT count, pg_temp.try(format('SELECT * FROM t MATCH_RECOGNIZE (
                                    MEASURES pg_temp.arguments(%s) n PATTERN (a))',
                                 pg_temp.list('%s', count)))
FROM unnest(ARRAY[96, 97]) count;
