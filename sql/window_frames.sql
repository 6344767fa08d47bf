-- A pattern in a window: the match becomes the frame.

\pset null (null)
CREATE TEMP TABLE prices (day integer, price integer);
INSERT INTO prices VALUES (1, 10), (2, 8), (3, 6), (4, 9), (5, 12), (6, 11), (7, 13);

-- For each day the days of its frame, with "-" for an empty one.
CREATE FUNCTION pg_temp.frames(specification text) RETURNS text LANGUAGE sql AS $f$
  SELECT string_agg(coalesce(days, '-'), ' ') FROM rpr_table(format($$
    SELECT string_agg(day::text, '') OVER (ORDER BY day %s) FROM prices $$, specification))
    AS r (days text)
$f$;

-- The match must lie in the frame: at its start, or with SEEK anywhere.
SELECT frame_end, search,
       pg_temp.frames(format('ROWS BETWEEN CURRENT ROW AND %s %s
                              PATTERN (up+) DEFINE up AS price > PREV(price)', frame_end, search))
FROM unnest(ARRAY['CURRENT ROW', '0 FOLLOWING', '1 FOLLOWING', '2 FOLLOWING',
                  '9223372036854775807 FOLLOWING', 'UNBOUNDED FOLLOWING EXCLUDE NO OTHERS']) frame_end,
     unnest(ARRAY['INITIAL', 'SEEK']) search
ORDER BY search, frame_end;

-- Each start row has its own end: only from day 3 does the frame reach day 5.
SELECT pg_temp.frames('ROWS BETWEEN CURRENT ROW AND 2 FOLLOWING PATTERN (a+ b) DEFINE b AS day = 5');

-- Rows that are skipped have an empty frame.
SELECT skip, search,
       pg_temp.frames(format('ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
                              AFTER MATCH SKIP %s %s PATTERN (a b b) SUBSET u = (a, b)
                              DEFINE a AS day > 1', skip, search))
FROM unnest(ARRAY['PAST LAST ROW', 'TO NEXT ROW', 'TO FIRST b', 'TO LAST u']) skip,
     unnest(ARRAY['', 'SEEK']) search
ORDER BY search, skip;

-- Only the pattern tells whether SEEK is the variable here.
SELECT pattern, pg_temp.frames('ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
  AFTER MATCH SKIP TO LAST SEEK PATTERN ' || pattern || ' DEFINE a AS day > 1')
FROM unnest(ARRAY['(a a last)', '(a a seek)']) pattern;

-- An exclusion changes nothing in a window.
SELECT pg_temp.frames('ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING PATTERN (a {- b -} c)');

-- Measures are final.  An empty match has them over no rows; a skipped row has NULL.
SELECT * FROM rpr($$
  SELECT day, price, length OVER w, bottom OVER w, label OVER w, beyond OVER w, count(*) OVER w
  FROM prices p
  WINDOW w AS (
    ORDER BY day
    MEASURES count(*) AS length, min(p.price) AS bottom, CLASSIFIER() AS label,
             NEXT(price) AS beyond
    ROWS BETWEEN CURRENT ROW AND 1 FOLLOWING
    PATTERN (down*) DEFINE down AS price < PREV(p.price)) $$);

-- Inline, and extending other windows
SELECT * FROM rpr($$
  SELECT day, total OVER (by_day MEASURES sum(price) total ROWS BETWEEN CURRENT ROW AND 9 FOLLOWING
                          PATTERN (a a)),
         last_value(day) OVER w
  FROM prices
  WINDOW halves AS (PARTITION BY day > 3), by_day AS (halves ORDER BY day DESC),
         w AS (by_day ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING PATTERN (a+) WITHIN 2)
  ORDER BY day $$);

-- The end of the frame may be a parameter.
SET plan_cache_mode = force_generic_plan;
PREPARE sized (integer) AS SELECT * FROM rpr($$
  SELECT array_agg(n) FROM (
    SELECT count(*) OVER (ROWS BETWEEN CURRENT ROW AND $1 FOLLOWING PATTERN (a+)) n FROM prices) $$);
EXECUTE sized(2);
EXECUTE sized(-1); \echo :SQLSTATE
EXECUTE sized(NULL); \echo :SQLSTATE
