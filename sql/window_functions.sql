-- Aggregates and window functions over a window with a pattern.

\pset null (null)
CREATE TEMP TABLE prices (day integer, price integer);
INSERT INTO prices VALUES (1, 10), (2, 8), (3, 6), (4, 9), (5, 12), (6, 11), (7, 13);

-- The matches are days 1 to 3, and 5 to 6.
CREATE FUNCTION pg_temp.by_day(call text) RETURNS text LANGUAGE sql AS $f$
  SELECT string_agg(coalesce(value, '-'), ' ') FROM rpr_table(format($$
    SELECT (%s OVER w)::text FROM prices
    WINDOW w AS (ORDER BY day ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
                 PATTERN (top down+) DEFINE down AS price < PREV(price))
    ORDER BY day $$, call)) AS r (value text)
$f$;
CREATE AGGREGATE pg_temp.collect (anycompatible) (
  SFUNC = array_append, STYPE = anycompatiblearray, INITCOND = '{}');

-- These see the match.
SELECT call, pg_temp.by_day(call)
FROM unnest(ARRAY['count(*)', 'sum(price)', 'sum(price::numeric)', 'min(price)', 'array_agg(price)',
                  'pg_temp.collect(day)', 'count(*) FILTER (WHERE price < 10)',
                  'count(DISTINCT price % 2)', 'array_agg(day ORDER BY price)',
                  'sum((SELECT day))', 'first_value(price)', 'last_value(day * 10)',
                  'first_value(1)', 'nth_value(price, 2)', 'nth_value(price, 3)',
                  'nth_value(price, day / 5 + 1)', 'nth_value(price, NULL)']) call;
SELECT * FROM rpr($$
  SELECT nth_value(price, 0) OVER (ROWS CURRENT ROW PATTERN (a)) FROM prices $$); \echo :SQLSTATE

-- These ignore it.
SELECT call, pg_temp.by_day(call)
FROM unnest(ARRAY['row_number()', 'ntile(3)', 'lag(price)', 'lag(price, 2)', 'lag(price, 2, 0)',
                  'lead(price)', 'lead(price, day)', 'lead(price, 1, 0)']) call;
SELECT * FROM rpr($$
  SELECT rank() OVER w, dense_rank() OVER w, (6 * percent_rank() OVER w)::integer AS sixths,
         (7 * cume_dist() OVER w)::integer AS sevenths, count(*) OVER w
  FROM prices
  WINDOW w AS (ORDER BY day / 3 ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING PATTERN (a{3})) $$);

-- Nobody can tell whether another extension's window function reads the frame.
CREATE FUNCTION earliest(anyelement) RETURNS anyelement
  LANGUAGE internal WINDOW AS 'window_first_value';
SELECT * FROM rpr($$ SELECT
  earliest(price) OVER (ROWS CURRENT ROW PATTERN (a)) FROM prices $$); \echo :SQLSTATE
DROP FUNCTION earliest;

-- The SQL/JSON aggregates of PostgreSQL 16 and later are refused too.
CREATE FUNCTION pg_temp.refusal(call text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  RETURN pg_temp.by_day(call);
EXCEPTION WHEN OTHERS THEN
  RETURN SQLERRM;
END $$;
SELECT pg_temp.refusal('JSON_ARRAYAGG(day)') =
       CASE WHEN current_setting('server_version_num')::integer < 160000
       THEN 'function json_arrayagg(integer) does not exist'
       ELSE 'JSON_ARRAYAGG and JSON_OBJECTAGG are not supported over a window with a pattern'
       END AS refused;
