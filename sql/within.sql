-- WITHIN: a limit on how far along the first sort key a match reaches.

\pset null (null)
CREATE TEMP TABLE events (n integer, at integer, kind text);
INSERT INTO events VALUES
  (1, 0, 'order'), (2, 1, 'view'), (3, 2, 'order'), (4, 2, 'view'), (5, 5, 'pay'),
  (6, NULL, 'order'), (7, NULL, 'pay');

CREATE FUNCTION pg_temp.matches(keys text, pattern text) RETURNS text LANGUAGE sql AS $f$
  SELECT string_agg(found, ' ') FROM rpr_table(format($$
    SELECT * FROM events MATCH_RECOGNIZE (
      ORDER BY %s, n MEASURES string_agg(n::text, '') AS found
      AFTER MATCH SKIP TO NEXT ROW PATTERN %s) $$, keys, pattern)) AS m (found text)
$f$;

-- It is inclusive, and NULLs are peers.  Each line must equal the RANGE frames.
CREATE FUNCTION pg_temp.check_key(key text, size text) RETURNS TABLE (sort text, matches text)
LANGUAGE plpgsql AS $$
DECLARE
  frames text;
BEGIN
  FOREACH sort IN ARRAY ARRAY['ASC', 'ASC NULLS FIRST', 'DESC', 'DESC NULLS LAST'] LOOP
    matches := pg_temp.matches(key || ' ' || sort, '(a+) WITHIN ' || size);
    EXECUTE format('SELECT string_agg(substr(f, strpos(f, n::text)), '' '') FROM (
                      SELECT n, string_agg(n::text, '''') OVER (ORDER BY %1$s %2$s
                                  RANGE BETWEEN CURRENT ROW AND %3$s FOLLOWING) f
                      FROM (SELECT * FROM events ORDER BY %1$s %2$s, n) e) s', key, sort, size)
      INTO frames;
    ASSERT matches = frames, format('%s is not %s', matches, frames);
    RETURN NEXT;
  END LOOP;
END $$;
SELECT * FROM pg_temp.check_key('at', '2');

-- Every type of key and of limit
CREATE DOMAIN pg_temp.moment AS integer;
SELECT key, size, array_agg(c ORDER BY sort) = ARRAY(
         SELECT i FROM pg_temp.check_key('at', '2') i ORDER BY sort) AS as_above
FROM (VALUES ('at::smallint', '2::smallint'), ('at::smallint', '2'), ('at::smallint', '2::bigint'),
             ('at', '2::smallint'), ('at', '2::bigint'), ('at', $$'2'$$), ('at::bigint', '2'),
             ('at::real', '2.5'), ('at / 10.0::float8', '0.25'), ('at / 10.0', '0.2'),
             ('at::pg_temp.moment', '2'),
             ($$date '2024-02-28' + at$$, $$interval '2 days'$$),
             ($$timestamp '2024-01-01' + at * interval '1 month'$$, $$'2 months'$$),
             ($$timestamptz '2024-01-01' + at * interval '1 hour'$$, $$interval '2' hour$$),
             ($$time '10:00' + at * interval '1 minute'$$, $$'2 minutes'$$),
             ($$timetz '10:00+02' + at * interval '1 second'$$, $$'2 seconds'$$),
             ($$at * interval '12 hours'$$, $$'1 day'$$)) cases (key, size),
     pg_temp.check_key(key, size) c
GROUP BY key, size ORDER BY key, size;

-- No overflow at the ends of a type; infinities and NaN
SELECT key, size, matches
FROM (VALUES ('at + 2147483642', '2147483647'), ('at', '0'), ('at::float8', $$'Infinity'$$),
             ($$CASE at WHEN 2 THEN 'Infinity' WHEN 5 THEN 'NaN' ELSE at::numeric END$$, '9'),
             ('0 * n', '0')) cases (key, size),
     pg_temp.check_key(key, size)
WHERE sort = 'ASC';

-- Each start row has its own end.  It bounds lookaheads, but not lookbehinds, NEXT or $.
SELECT pattern, pg_temp.matches('at', pattern)
FROM unnest(ARRAY[$$(x+ p) WITHIN 3 DEFINE p AS kind = 'pay'$$,
                  $$(o (?! x* p)) WITHIN 3 DEFINE o AS kind = 'order', p AS kind = 'pay'$$,
                  $$((?<= v) p) WITHIN 0 DEFINE v AS kind = 'view', p AS kind = 'pay'$$,
                  $$(x) WITHIN 0 DEFINE x AS NEXT(kind) = 'pay'$$,
                  '(x+ $) WITHIN 2', '(x+) WITHIN 2 DEFINE x AS sum(n) < 9']) pattern;

-- In a window both it and the frame apply; SEEK measures from the match's first row.
SELECT * FROM rpr($$
  SELECT n, at, array_agg(n) OVER w AS initial, array_agg(n) OVER s AS seek FROM events
  WINDOW w AS (ORDER BY at, n ROWS BETWEEN CURRENT ROW AND 2 FOLLOWING
               AFTER MATCH SKIP TO NEXT ROW PATTERN (x+) WITHIN 2),
         s AS (ORDER BY at, n ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
               SEEK PATTERN (x+ p) WITHIN 3 DEFINE p AS kind = 'pay')
  ORDER BY n $$);

-- The first key counts even where the planner knows that it is constant.
SELECT * FROM rpr($$
  SELECT * FROM events MATCH_RECOGNIZE (
    PARTITION BY at ORDER BY at, n MEASURES count(*) length PATTERN (x+) WITHIN 0)
  WHERE at = 2 $$);

-- The limit may come from a parameter or an outer query, and is then checked when run.
SELECT * FROM rpr($$
  SELECT size, ARRAY(SELECT * FROM events MATCH_RECOGNIZE (
                       ORDER BY at MEASURES count(*) length PATTERN (x+) WITHIN size))
  FROM (VALUES (0), (5), (1)) sizes (size) $$);
SET plan_cache_mode = force_generic_plan;
PREPARE limited (integer) AS SELECT * FROM rpr($$
  SELECT * FROM events MATCH_RECOGNIZE (
    ORDER BY at MEASURES count(*) length PATTERN (x+) WITHIN $1) $$);
EXECUTE limited(2);
EXECUTE limited(-1);
EXECUTE limited(NULL);

-- Errors
SELECT * FROM rpr($$ SELECT * FROM events MATCH_RECOGNIZE (ALL ROWS PER MATCH
  PATTERN (x) WITHIN 1) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM events MATCH_RECOGNIZE (ORDER BY kind, at ALL ROWS PER MATCH
  PATTERN (x) WITHIN 1) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM events MATCH_RECOGNIZE (ORDER BY now() ALL ROWS PER MATCH
  PATTERN (x) WITHIN 60) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM events MATCH_RECOGNIZE (ORDER BY at ALL ROWS PER MATCH
  PATTERN (x) WITHIN 1.5) $$);
SELECT * FROM rpr($$ SELECT * FROM events MATCH_RECOGNIZE (ORDER BY at ALL ROWS PER MATCH
  PATTERN (x) WITHIN -1) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM events MATCH_RECOGNIZE (ORDER BY now() ALL ROWS PER MATCH
  PATTERN (x) WITHIN interval '1 hour ago') $$);
SELECT * FROM rpr($$ SELECT * FROM events MATCH_RECOGNIZE (ORDER BY at ALL ROWS PER MATCH
  PATTERN (x) WITHIN NULL) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM events MATCH_RECOGNIZE (ORDER BY at::real ALL ROWS PER MATCH
  PATTERN (x) WITHIN 'NaN') $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM events MATCH_RECOGNIZE (ORDER BY at ALL ROWS PER MATCH
  PATTERN (x) WITHIN 1 + x.n) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM events MATCH_RECOGNIZE (ORDER BY at ALL ROWS PER MATCH
  PATTERN (x) WITHIN count(*)) $$);

-- At the end of a month, a later start can have an earlier limit.  Row 1 sees row 3, and
-- fails; row 2 sees it only from 11:00.
SELECT hour, (SELECT count(*) FROM rpr_table($$
  SELECT * FROM (VALUES (1, timestamp '2020-01-30 23:00'), (2, '2020-01-31'::date + $1),
                        (3, '2020-02-29 11:00')) t (n, at)
  MATCH_RECOGNIZE (ORDER BY at MEASURES count(*) AS length PATTERN (a b c a | b c) WITHIN '1 month'
    DEFINE a AS n = 1, b AS n = 2, c AS n = 3) $$, hour) AS m (length bigint)) AS matches
FROM unnest('{10:00,11:00}'::time[]) AS hour;
