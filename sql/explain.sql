-- EXPLAIN shows a clause as it could be written.

CREATE TEMP TABLE prices (symbol text, day integer, price integer);
INSERT INTO prices VALUES
  ('a', 1, 10), ('a', 2, 8), ('a', 3, 9), ('a', 4, 7), ('a', 5, 6), ('a', 6, 8), ('b', 1, 5), ('b', 2, 4);

\set v_shapes 'SELECT * FROM prices MATCH_RECOGNIZE (PARTITION BY symbol ORDER BY day MEASURES FIRST(day) AS began PATTERN (top down+ up) DEFINE down AS price < PREV(price), up AS price > PREV(price))'
EXPLAIN (COSTS OFF) SELECT * FROM rpr(:'v_shapes');

-- Our own lines of a plan, with the figures that depend on the machine or the engine masked.
CREATE FUNCTION pg_temp.explain(query text, options text DEFAULT 'FORMAT TEXT')
  RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
  chunk text;
  plan text := '';
BEGIN
  FOR chunk IN EXECUTE format('EXPLAIN (COSTS OFF, %s) SELECT * FROM rpr(%L)', options, query) LOOP
    plan := plan || chunk || E'\n';
  END LOOP;
  plan := substring(plan FROM '(?n)^.*(?:Partition.By|Order.By|Measures|Rows.Per.Match|Frame)(?:.|\n)*');
  plan := regexp_replace(plan, '(?n)^.*(->|Plans|Buffers|Shared.Hit|InitPlan)(.|\n)*', '');
  plan := regexp_replace(plan, '((?:Steps|Peak.States|Peak.Memory|Peak.Disk)\W+)[1-9]\d*', '\1N', 'g');
  RETURN QUERY SELECT substr(line, length(substring(plan FROM '^ *')) + 1)
               FROM string_to_table(rtrim(plan, E'\n'), E'\n') AS line;
END $$;
\pset tuples_only
\pset format unaligned

-- Keys, output modes, skip modes, subsets and limits
SELECT pg_temp.explain($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    PARTITION BY upper(symbol), price / 10 ORDER BY day DESC, price NULLS FIRST, symbol USING ~>~ NULLS LAST
    ALL ROWS PER MATCH OMIT EMPTY MATCHES AFTER MATCH SKIP TO FIRST "Either"
    PATTERN (^ (a | a) {- "b"{2,}? -} (?! c) PERMUTE(a, c)) WITHIN 3
    SUBSET "Either" = (a, "b"), other = (c)) $$);
SELECT pg_temp.explain($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ALL ROWS PER MATCH WITH UNMATCHED ROWS AFTER MATCH SKIP TO NEXT ROW PATTERN (a)) $$);

-- Conditions; those that read the match so far are named.
SELECT pg_temp.explain($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ORDER BY day ALL ROWS PER MATCH AFTER MATCH SKIP TO c PATTERN (a b c "d" e)
    DEFINE a AS NEXT(price, 2) > PREV(price + day, 3) AND symbol <> '$2000000000 "',
           b AS b.price > a.price,
           c AS PREV(FIRST(a.price, 1), 2) < LAST(price, 1) OR NEXT(LAST(b.day * 2)) = 0,
           "d" AS sum("d".price) < count(a.*) + MATCH_NUMBER(),
           e AS PREV(CLASSIFIER()) = CLASSIFIER(a)) $$);

-- VERBOSE adds the measures that are read.
SELECT pg_temp.explain($$
  SELECT a, b, c, "D", e FROM prices MATCH_RECOGNIZE (
    PARTITION BY symbol
    MEASURES FINAL LAST(up.price) - FIRST(price) AS a, FINAL count(*) AS b, LAST(up.price + 1) AS c,
             string_agg(DISTINCT symbol, ',' ORDER BY symbol DESC) AS "D",
             array_agg(up.day ORDER BY up.price NULLS FIRST, up.day) FILTER (WHERE up.day > 1) AS e,
             max(day) AS unread
    ALL ROWS PER MATCH PATTERN (up+)) $$, 'VERBOSE');

-- An expression that is also a key, and a field of a record
SELECT line FROM pg_temp.explain($$
  SELECT * FROM (SELECT day, ROW(day, price) AS pair FROM prices OFFSET 0) MATCH_RECOGNIZE (
    ORDER BY day + 1 MEASURES FIRST(up.day + 1) AS a, sum((up.pair).f2) AS b PATTERN (up+)) $$, 'VERBOSE') AS line
WHERE line ~ 'Measures';
\set pairs 'WITH pairs AS MATERIALIZED (SELECT p AS pair FROM (SELECT day, price FROM prices) AS p) SELECT (pair).price, count(*) OVER (ORDER BY (pair).day ROWS BETWEEN CURRENT ROW AND 1 FOLLOWING PATTERN (a+) DEFINE a AS (pair).price > 8) FROM pairs ORDER BY 2 DESC, 1 LIMIT 2'
SELECT line FROM pg_temp.explain(:'pairs', 'VERBOSE') AS line WHERE line ~ 'Order By|Define';
SELECT * FROM rpr(:'pairs');

-- Windows
SELECT pg_temp.explain(format($$
  SELECT top OVER w, count(*) OVER w FROM prices
  WINDOW w AS (ORDER BY day MEASURES max(price) AS top ROWS BETWEEN CURRENT ROW AND %s
               PATTERN (a+) DEFINE a AS price > 5) $$, frame), 'VERBOSE')
FROM unnest(ARRAY['UNBOUNDED FOLLOWING', '2 FOLLOWING SEEK', 'CURRENT ROW']) AS frame;

-- Parameters
SET plan_cache_mode = force_generic_plan;
PREPARE framed AS SELECT * FROM rpr($$
  SELECT count(*) OVER (ORDER BY day ROWS BETWEEN CURRENT ROW AND $1 FOLLOWING
                        PATTERN (a+) WITHIN $2 DEFINE a AS PREV(price, $3) > $4)
  FROM prices $$);
EXPLAIN (COSTS OFF) EXECUTE framed(1, 2, 3, 4);
RESET plan_cache_mode;

-- ANALYZE, in every format
SELECT pg_temp.explain(:'v_shapes', 'ANALYZE, FORMAT ' || format)
FROM unnest(ARRAY['TEXT', 'JSON', 'YAML', 'XML']) AS format;

-- Counts add up over rescans, and are zero for a node that never ran.
SELECT pg_temp.explain($$
  SELECT (SELECT count(*) FROM prices MATCH_RECOGNIZE (MEASURES 1 AS m PATTERN (a) DEFINE a AS price > n))
  FROM (VALUES (8), (9)) AS v (n) $$, 'ANALYZE');
SELECT pg_temp.explain(:'v_shapes' || ' LIMIT 0', 'ANALYZE');

-- Past work_mem, the disk
SET work_mem = '64kB';
SELECT line FROM pg_temp.explain($$
  SELECT * FROM generate_series(1, 100000) AS n MATCH_RECOGNIZE (ALL ROWS PER MATCH PATTERN (a+)) $$, 'ANALYZE') AS line
WHERE line ~ 'Peak (Memory|Disk)';
