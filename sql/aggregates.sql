-- Aggregates over a match, in measures.

\pset null (null)
CREATE TEMP TABLE items (n integer, amount numeric, tag text);
INSERT INTO items VALUES (1, 2.5, 'b'), (2, NULL, 'a'), (3, 1, 'b'), (4, 2.50, 'c');

-- The rows are mapped as A B A B.
CREATE FUNCTION pg_temp.by_row(measure text) RETURNS text LANGUAGE sql AS $f$
  SELECT string_agg(coalesce(m, '-'), ' ') FROM rpr_table(format($$
    SELECT m::text FROM items MATCH_RECOGNIZE (
      ORDER BY n MEASURES %s AS m ALL ROWS PER MATCH
      PATTERN ((a b)+ c?) SUBSET u = (a, b)) $$, measure)) AS r (m text)
$f$;

SELECT measure, pg_temp.by_row(measure)
FROM unnest(ARRAY['count(*)', 'count(amount)', 'count(b.*)', 'count(u.*)', 'count(c.*)', 'sum(1)',
                  'sum(a.n)', 'FINAL sum(b.n)', 'max(c.n)', 'min(tag)', 'bool_and(n < 3)',
                  'covar_pop(n, 2 * n)::numeric(3, 1)', 'pg_catalog.sum(n) - FINAL sum(n)',
                  'sum((SELECT n * n))', 'max(MATCH_NUMBER())']) measure;

-- Internal states, and polymorphic aggregates
SELECT measure, pg_temp.by_row(measure)
FROM unnest(ARRAY['sum(amount)', 'round(avg(amount), 1)', 'array_agg(b.amount)',
                  $$string_agg(CLASSIFIER() || tag, '')$$, 'array_agg(ARRAY[b.n])',
                  'jsonb_agg(a.tag)', 'json_object_agg(b.tag, b.n)', 'max(ARRAY[tag])',
                  'range_agg(int4range(a.n, a.n + 1))', 'array_agg((b.n, b.tag))']) measure;

-- DISTINCT, ORDER BY and FILTER
SELECT measure, pg_temp.by_row(measure)
FROM unnest(ARRAY['count(DISTINCT amount)', 'FINAL count(DISTINCT tag)', 'sum(DISTINCT amount)',
                  $$string_agg(DISTINCT tag, '')$$, $$string_agg(tag, '' ORDER BY n DESC)$$,
                  $$string_agg(DISTINCT tag, '' ORDER BY tag DESC)$$,
                  $$string_agg(n::text, '' ORDER BY amount NULLS FIRST, n DESC)$$,
                  $$FINAL string_agg(n::text, '' ORDER BY tag, n USING >)$$,
                  $$sum(n) FILTER (WHERE tag = 'b')$$, 'count(*) FILTER (WHERE amount > 1)',
                  'count(*) FILTER (WHERE b.n > 0)', 'count(a.*) FILTER (WHERE a.n > 1)',
                  $$count(*) FILTER (WHERE CLASSIFIER() = 'A')$$]) measure;

-- User-defined aggregates
CREATE AGGREGATE pg_temp.product (numeric) (SFUNC = numeric_mul, STYPE = numeric);
CREATE AGGREGATE pg_temp.collect (anycompatible) (
  SFUNC = array_append, STYPE = anycompatiblearray, INITCOND = '{}');
CREATE AGGREGATE pg_temp.tally (*) (SFUNC = int8inc, STYPE = bigint, INITCOND = 100);
CREATE FUNCTION pg_temp.add_all(total integer, VARIADIC terms integer[]) RETURNS integer
  LANGUAGE sql AS 'SELECT coalesce(total, 0) + sum(t) FROM unnest(terms) t';
CREATE AGGREGATE pg_temp.sum_all (VARIADIC integer[]) (SFUNC = pg_temp.add_all, STYPE = integer);
CREATE AGGREGATE pg_temp.gather (anynonarray) (
  SFUNC = array_agg_transfn, STYPE = internal, FINALFUNC = array_agg_finalfn, FINALFUNC_EXTRA,
  FINALFUNC_MODIFY = READ_WRITE);

-- Its state is a bag of rows, which the final function empties.
CREATE TEMP SEQUENCE bag_numbers;
CREATE TEMP TABLE bags (bag bigint, n integer);
CREATE FUNCTION pg_temp.put(bag bigint, n integer) RETURNS bigint LANGUAGE sql AS $$
  INSERT INTO bags VALUES (coalesce(bag, nextval('bag_numbers')), n) RETURNING bag
$$;
CREATE FUNCTION pg_temp.take_median(bigint) RETURNS integer LANGUAGE sql AS $$
  WITH taken AS (DELETE FROM bags WHERE bag = $1 RETURNING n)
  SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY n) FROM taken
$$;
CREATE AGGREGATE pg_temp.median (integer) (
  SFUNC = pg_temp.put, STYPE = bigint, FINALFUNC = pg_temp.take_median,
  FINALFUNC_MODIFY = READ_WRITE);

-- A plain function may share an aggregate's name.
CREATE FUNCTION pg_temp.product(text) RETURNS text LANGUAGE sql RETURN upper($1);

SELECT measure, pg_temp.by_row(measure)
FROM unnest(ARRAY['pg_temp.product(amount)', 'pg_temp.product(a.tag)', 'pg_temp.collect(b.tag)',
                  'pg_temp.tally(*)', 'pg_temp.sum_all(n, 10)', 'pg_temp.sum_all(VARIADIC ARRAY[n])',
                  'pg_temp.gather(a.amount)', 'pg_temp.median(-n)', 'FINAL pg_temp.median(n)',
                  'pg_temp.median(DISTINCT n / 2)']) measure;

-- In a condition: a state that can be neither copied nor used again, on paths that fork
SELECT * FROM rpr($$
  SELECT * FROM items MATCH_RECOGNIZE (
    ORDER BY n MEASURES string_agg(CLASSIFIER(), '') AS path
    PATTERN (^ (b | a)+ $)
    DEFINE a AS pg_temp.gather(a.n) IN ('{1}', '{1,3}'), b AS pg_temp.gather(b.n) <@ '{1,2,4}'
            AND (n < 4 OR count(a.*) = 2)) $$);

-- The same for a state that is only a handle
SELECT * FROM rpr($$
  SELECT * FROM items MATCH_RECOGNIZE (
    ORDER BY n MEASURES string_agg(CLASSIFIER(), '') AS path
    PATTERN (^ (a | b)+ c $) DEFINE c AS pg_temp.median(a.n) = 3 AND count(a.*) = 1) $$);

-- A transition function that became strict has no state to start from.
CREATE FUNCTION pg_temp.add_length(integer, text) RETURNS integer LANGUAGE sql
  RETURN coalesce($1, 0) + length($2);
CREATE AGGREGATE pg_temp.letters (text) (SFUNC = pg_temp.add_length, STYPE = integer);
ALTER FUNCTION pg_temp.add_length STRICT;
\set VERBOSITY sqlstate
SELECT pg_temp.by_row('pg_temp.letters(tag)');
\set VERBOSITY default
SELECT regexp_replace(:'LAST_ERROR_MESSAGE', 'pg_temp_\d+\.', '') AS message;

-- A running aggregate takes one transition for each row, in a condition too.
CREATE FUNCTION pg_temp.noisy_add(total integer, n integer) RETURNS integer
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RAISE NOTICE '% + %', total, n;
  RETURN total + n;
END $$;
CREATE AGGREGATE pg_temp.noisy_sum (integer) (
  SFUNC = pg_temp.noisy_add, STYPE = integer, INITCOND = 0);
SELECT pg_temp.by_row('pg_temp.noisy_sum(n)');
SELECT * FROM rpr($$
  SELECT * FROM items MATCH_RECOGNIZE (
    ORDER BY n MEASURES count(*) AS length
    PATTERN (a+) DEFINE a AS pg_temp.noisy_sum(n) < 100) $$);

-- Each match starts afresh, overlapping ones too.
SELECT * FROM rpr($$
  SELECT * FROM items MATCH_RECOGNIZE (
    ORDER BY n
    MEASURES sum(amount) total, array_agg(DISTINCT tag) tags, pg_temp.median(n) median
    AFTER MATCH SKIP TO NEXT ROW PATTERN (a{1,3})) $$);

-- But count evaluates a row once for all of them, and only if some match has it.
CREATE FUNCTION pg_temp.noisy_odd(n integer) RETURNS boolean STABLE LANGUAGE plpgsql AS $$
  BEGIN RAISE NOTICE 'row %', n; RETURN n % 2 = 1; END $$;
SELECT * FROM rpr($$
  SELECT * FROM generate_series(1, 6) n MATCH_RECOGNIZE (
    ORDER BY n
    MEASURES FIRST(n) AS start, count(*) FILTER (WHERE pg_temp.noisy_odd(n)) AS odd,
             count(nullif(6 / (a.n - 4), -3)) AS quotients
    AFTER MATCH SKIP TO NEXT ROW PATTERN ((a | b)+ a) DEFINE a AS n NOT IN (4, 6), b AS n = 4) $$);

-- Any number of them
SELECT * FROM rpr_table(format($$
  SELECT * FROM items MATCH_RECOGNIZE (
    ORDER BY n MEASURES %1$s AS total PATTERN (a+) DEFINE a AS %1$s < 5000) $$,
  (SELECT string_agg(format('sum(n * %s)', i), ' + ') FROM generate_series(1, 40) i)))
  AS m (total bigint);
