-- rpr_trace(): the matcher's steps as rows.

\pset null -
CREATE TEMP TABLE visits (who text, minute integer, page text);
INSERT INTO visits VALUES
  ('ann', 10, 'home'), ('ann', 20, 'cart'), ('ann', 30, 'pay'),
  ('bob', 10, 'home'), ('bob', 20, 'cart'), ('bob', 30, 'home');

-- Each test, and the outcome of each attempt with the furthest point that it reached
SELECT * FROM rpr_trace($$
  SELECT * FROM visits MATCH_RECOGNIZE (
    PARTITION BY who ORDER BY minute PATTERN (home cart pay)
    DEFINE home AS page = 'home', cart AS page = 'cart', pay AS page = 'pay') $$);

-- It is filtered in SQL, and takes arguments.
SELECT partition, start_key, outcome, variable, furthest_key
FROM rpr_trace($$
  SELECT * FROM visits MATCH_RECOGNIZE (
    PARTITION BY who ORDER BY minute PATTERN (a b) WITHIN $2
    DEFINE a AS page = $1, b AS page <> a.page) $$, 'cart', 5)
WHERE start_row = 2 AND outcome IS NOT NULL;

-- Empty matches; several keys, and none
SELECT partition, start_row, start_key, outcome
FROM rpr_trace($$
  SELECT * FROM visits MATCH_RECOGNIZE (
    PARTITION BY who, nullif(who, who) ORDER BY minute, page
    PATTERN (a*) DEFINE a AS page = 'cart')
  WHERE who < 'b' $$)
WHERE outcome IS NOT NULL;
SELECT * FROM rpr_trace($$
  SELECT * FROM (SELECT 1 AS n) MATCH_RECOGNIZE (ALL ROWS PER MATCH PATTERN (a) DEFINE a AS n = 1) $$);

-- Lookarounds
SELECT start_row, tested_row, variable, held, outcome
FROM rpr_trace($$
  SELECT * FROM visits MATCH_RECOGNIZE (
    PARTITION BY who ORDER BY minute PATTERN (cart (?! pay))
    DEFINE cart AS page = 'cart', pay AS page = 'pay') WHERE who = 'ann' $$)
WHERE start_row = 2;

-- Clauses of either form are numbered in the order of the text.
SELECT clause, outcome, count(*)
FROM rpr_trace($$
  SELECT count(*) OVER (ORDER BY n ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING PATTERN (a a))
  FROM visits MATCH_RECOGNIZE (MEASURES MATCH_NUMBER() n PATTERN (a a)) $$)
WHERE outcome IS NOT NULL GROUP BY 1, 2 ORDER BY 1, 2;

-- A query without a pattern has no steps, and a wrong one its usual error.
SELECT count(*) FROM rpr_trace('SELECT * FROM visits');
SELECT * FROM rpr_trace('SELECT * FROM visits MATCH_RECOGNIZE (PATTERN (a|))');

-- It shows only rows that the user may read: not those of a clause inside a view.
CREATE ROLE regress_tracer;
CREATE TEMP VIEW lengths AS SELECT * FROM rpr($$
  SELECT * FROM visits MATCH_RECOGNIZE (ORDER BY who MEASURES count(*) n PATTERN (a+)) $$);
GRANT SELECT ON lengths TO regress_tracer;
PREPARE partitions AS SELECT DISTINCT partition FROM rpr_trace($$
  SELECT * FROM visits MATCH_RECOGNIZE (PARTITION BY who PATTERN (a)) $$);
SET ROLE regress_tracer;
SELECT count(*) FROM rpr_trace('SELECT * FROM lengths');
EXECUTE partitions;
RESET ROLE;
GRANT SELECT ON visits TO regress_tracer;
ALTER TABLE visits ENABLE ROW LEVEL SECURITY;
CREATE POLICY only_bob ON visits USING (who > 'b');
SET ROLE regress_tracer;
EXECUTE partitions;
RESET ROLE;
DROP TABLE visits CASCADE;
DROP ROLE regress_tracer;
