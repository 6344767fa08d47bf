-- MATCH_RECOGNIZE: its keys, its measures and the columns of its result.

\pset null (null)
CREATE TEMP TABLE ticks (symbol text, day integer, price integer);
INSERT INTO ticks VALUES
  ('x', 1, 10), ('x', 2, 8), ('x', 3, 6), ('x', 4, 9), ('x', 5, 12), ('x', 6, 11), ('x', 7, 13),
  ('y', 1, 5), ('y', 2, NULL), ('y', 3, 7), ('y', 4, 4), ('y', 5, 6);

-- V-shapes.  The second one of x would begin at day 5, which the first has taken.
SELECT * FROM rpr($$
  SELECT * FROM ticks MATCH_RECOGNIZE (
    PARTITION BY symbol ORDER BY day
    MEASURES MATCH_NUMBER() AS n, top.day AS began, LAST(down.price) AS bottom,
             LAST(up.day) AS ended
    ONE ROW PER MATCH AFTER MATCH SKIP PAST LAST ROW
    PATTERN (top down+ up+)
    DEFINE down AS price < PREV(price), up AS price > PREV(price))
$$);

-- Matches are numbered in each partition.  A NULL condition does not hold.
SELECT * FROM rpr($$
  SELECT * FROM ticks MATCH_RECOGNIZE (
    PARTITION BY symbol ORDER BY day MEASURES MATCH_NUMBER() n, FIRST(day) began, day ended
    PATTERN (up+) DEFINE up AS price > PREV(price))
$$);

-- Each optional clause left out
SELECT * FROM rpr($$
  SELECT * FROM ticks MATCH_RECOGNIZE (MEASURES count(*) AS n PATTERN (a+)) $$);
SELECT * FROM rpr($$
  SELECT * FROM ticks MATCH_RECOGNIZE (PARTITION BY symbol PATTERN (a{5})) $$);
SELECT * FROM rpr($$
  SELECT * FROM ticks MATCH_RECOGNIZE (ALL ROWS PER MATCH PATTERN (a) DEFINE a AS price = 4) $$);

-- No rows, no matches: not even an empty one
SELECT * FROM rpr($$
  SELECT * FROM (SELECT * FROM ticks WHERE false)
    MATCH_RECOGNIZE (MEASURES count(*) AS n PATTERN (a*)) $$);

-- Directions of the sort keys
SELECT * FROM rpr($$
  SELECT * FROM ticks MATCH_RECOGNIZE (
    PARTITION BY symbol ORDER BY price DESC NULLS LAST MEASURES array_agg(price) AS prices
    PATTERN (a+)) $$);
SELECT * FROM rpr($$
  SELECT * FROM ticks MATCH_RECOGNIZE (
    ORDER BY day / 3 USING >, price NULLS FIRST MEASURES array_agg(price) AS prices
    PATTERN (a+)) $$);

-- Keys that are expressions: a partition key is named as SELECT names it, and a sort key
-- adds no column.
SELECT * FROM rpr($$
  SELECT * FROM ticks MATCH_RECOGNIZE (
    PARTITION BY upper(symbol), day % 2 ORDER BY -day MEASURES count(*) AS n
    ALL ROWS PER MATCH PATTERN (^ a)) $$);

-- All rows: partition keys, sort keys, measures, the rest.  A key comes out once.
SELECT * FROM rpr($$
  SELECT * FROM ticks AS t MATCH_RECOGNIZE (
    PARTITION BY t.symbol, symbol ORDER BY symbol, price, t.price MEASURES CLASSIFIER() AS v
    ALL ROWS PER MATCH PATTERN (^ lowest)) $$);

-- Aliases of the input and of the result
SELECT * FROM rpr($$
  SELECT m.total, m FROM ticks t (s, d, p) MATCH_RECOGNIZE (
    PARTITION BY t.s ORDER BY t.d MEASURES sum(p) AS p PATTERN (a a) DEFINE a AS p < 8
  ) AS m (symbol, total) $$);

-- A pattern variable hides an alias of the same name.
SELECT * FROM rpr($$
  SELECT * FROM ticks a MATCH_RECOGNIZE (
    PARTITION BY a.symbol ORDER BY a.day MEASURES a.day AS a_day, day AS b_day PATTERN (^ a b)) $$);

-- The matches count, though nothing reads a measure.
SELECT * FROM rpr($$
  SELECT count(*) FROM ticks MATCH_RECOGNIZE (
    PARTITION BY symbol ORDER BY day MEASURES 1 AS one PATTERN (a b)) $$);
