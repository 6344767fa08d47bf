-- MATCH_RECOGNIZE over every kind of FROM item, and anywhere in a query.

\pset null (null)
CREATE TEMP TABLE ticks (symbol text, day integer, price integer);
INSERT INTO ticks VALUES
  ('x', 1, 10), ('x', 2, 8), ('x', 3, 6), ('x', 4, 9), ('x', 5, 12), ('x', 6, 11), ('x', 7, 13),
  ('y', 1, 5), ('y', 2, NULL), ('y', 3, 7), ('y', 4, 4), ('y', 5, 6);

-- A view, a WITH query, VALUES, a set operation; none needs an alias.
CREATE TEMP VIEW cheap AS SELECT * FROM ticks WHERE price < 7;
SELECT * FROM rpr($$
  SELECT * FROM cheap MATCH_RECOGNIZE (MEASURES sum(price) AS total PATTERN (a+)) $$);
SELECT * FROM rpr($$
  WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 5)
  SELECT * FROM r MATCH_RECOGNIZE (ORDER BY n MEASURES sum(n) AS total PATTERN (a a)) $$);
SELECT * FROM rpr($$
  SELECT * FROM (VALUES (1), (2)) MATCH_RECOGNIZE (MEASURES sum(column1) total PATTERN (a+)) $$);
SELECT * FROM rpr($$
  SELECT * FROM ((SELECT 1 AS n) UNION (SELECT 2))
    MATCH_RECOGNIZE (MEASURES sum(n) total PATTERN (a+)) $$);

-- Other ways to write a table, and functions
SELECT item, total
FROM unnest(ARRAY['(ticks)', 'ONLY (ticks)', 'ticks * t', '(TABLE ticks)',
                  'pg_temp.ticks TABLESAMPLE bernoulli (100) REPEATABLE (1)',
                  'generate_series(1, 3) price', 'unnest(ARRAY[5, 5]) WITH ORDINALITY u (n, price)',
                  'ROWS FROM (abs(-4), abs(-5)) r (price, other)',
                  $$json_to_recordset('[{"price": 9}]') AS (price integer)$$]) item,
     rpr_table(format($$
       SELECT * FROM %s MATCH_RECOGNIZE (MEASURES sum(price::integer) s PATTERN (a+)) $$, item))
       AS m (total bigint);

-- A join in parentheses is the input; without them, the table just before the clause is.
SELECT * FROM rpr($$
  SELECT * FROM ((SELECT day, price AS x FROM ticks WHERE symbol = 'x')
                 LEFT JOIN (SELECT day, price AS y FROM ticks WHERE symbol = 'y') USING (day))
    MATCH_RECOGNIZE (ORDER BY day ALL ROWS PER MATCH PATTERN (a) DEFINE a AS y IS NULL) $$);
SELECT * FROM rpr($$
  SELECT t.* FROM ticks t JOIN ticks MATCH_RECOGNIZE (
    PARTITION BY symbol ORDER BY day MEASURES down.day AS day PATTERN (down up)
    DEFINE down AS price < PREV(price), up AS price > PREV(price)) USING (symbol, day)
  ORDER BY 1, 2 $$);

-- Over another MATCH_RECOGNIZE: runs of rises, then a shorter run after a longer one
SELECT * FROM rpr($$
  SELECT * FROM ticks
    MATCH_RECOGNIZE (
      PARTITION BY symbol ORDER BY day MEASURES FIRST(day) AS began, count(*) AS length
      PATTERN (up+) DEFINE up AS price > PREV(price)) AS runs
    MATCH_RECOGNIZE (
      PARTITION BY runs.symbol ORDER BY began MEASURES long.began AS long, short.began AS short
      PATTERN (long short) DEFINE short AS length < long.length) $$);

-- In a set operation, a WITH query, a sub-select, and the first term of a recursion
SELECT * FROM rpr($$
  WITH pairs AS (SELECT * FROM ticks MATCH_RECOGNIZE (
                   PARTITION BY symbol ORDER BY day MEASURES day AS d PATTERN (a a)))
  SELECT * FROM pairs
  EXCEPT
  SELECT * FROM ticks MATCH_RECOGNIZE (
    PARTITION BY symbol ORDER BY day MEASURES day AS d PATTERN (a{4}))
  ORDER BY 1, 2 $$);
SELECT * FROM rpr($$
  SELECT * FROM ticks WHERE (symbol, day) IN (
    SELECT * FROM ticks MATCH_RECOGNIZE (
      PARTITION BY symbol ORDER BY day MEASURES day AS d PATTERN (a $)))
  ORDER BY 1 $$);
SELECT * FROM rpr($$
  WITH RECURSIVE r (n) AS (
    SELECT * FROM ticks MATCH_RECOGNIZE (MEASURES count(*) AS n PATTERN (a+))
    UNION ALL SELECT n / 2 FROM r WHERE n > 3)
  SELECT * FROM r $$);

-- Rescans: the outer row changes the conditions, the measures, or the input.
SELECT * FROM rpr($$
  SELECT bar, m.* FROM (VALUES (9), (20), (12)) limits (bar) LEFT JOIN LATERAL (
    SELECT * FROM ticks MATCH_RECOGNIZE (
      PARTITION BY symbol ORDER BY day
      MEASURES MATCH_NUMBER() AS n, array_agg(price - bar) AS above
      PATTERN (high+) DEFINE high AS price >= limits.bar)) m ON true $$);
SELECT * FROM rpr($$
  SELECT * FROM (VALUES (3), (0), (4)) limits (most), generate_series(1, most) n
    MATCH_RECOGNIZE (ORDER BY n MEASURES sum(n) AS total PATTERN (a a?)) $$);

-- A rescan of a search that was left halfway
SELECT * FROM rpr($$
  SELECT budget, (SELECT days FROM ticks MATCH_RECOGNIZE (
                    PARTITION BY symbol ORDER BY day MEASURES array_agg(day) AS days
                    PATTERN (a+) DEFINE a AS sum(price) <= budget) LIMIT 1)
  FROM (VALUES (18), (7), (0), (24)) budgets (budget) $$);

-- Outside the clause, a subquery needs no alias either.
SELECT * FROM rpr($$ SELECT * FROM (SELECT 1 AS a), ((SELECT 2 AS b)), (VALUES (3)) $$);

-- In an empty match a column is NULL in a subquery too, whatever expression it stands for.
CREATE DOMAIN pg_temp.amount AS numeric(4, 1) NOT NULL;
CREATE TEMP VIEW padded AS SELECT * FROM rpr($$
  SELECT * FROM (SELECT n, 5 AS fixed, coalesce(n, 0)::pg_temp.amount AS filled FROM generate_series(1, 2) n)
  MATCH_RECOGNIZE (
    ORDER BY n
    MEASURES (SELECT fixed) AS fixed, (SELECT filled) AS filled, (SELECT filled IS NULL) AS missing,
             count(*) + (SELECT count(*) FROM generate_series(1, fixed)) AS counted
    PATTERN (a*) DEFINE a AS n = 2) $$);
TABLE padded;
SELECT pg_get_viewdef('padded') AS stored \gset
:stored
