-- Malformed queries and MATCH_RECOGNIZE clauses: message, cursor and SQLSTATE.

-- The table is empty: all this is refused before any row is read.
CREATE TEMP TABLE t (day integer, price integer);

-- The text as a whole
SELECT * FROM rpr(' -- nothing'); \echo :SQLSTATE
SELECT * FROM rpr('m OVER ()'); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT 1; SELECT 2 $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  DELETE FROM t $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT * INTO copy FROM t $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT * FROM t FOR UPDATE $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  WITH gone AS (DELETE FROM t RETURNING *) TABLE gone $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT * FROM rpr('SELECT 1') $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT 'unfinished $$); \echo :SQLSTATE

-- Where the clause stands
SELECT * FROM rpr($$
  SELECT * FROM t WHERE day > 1
  MATCH_RECOGNIZE (PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT * FROM t JOIN t u USING (day)
  MATCH_RECOGNIZE (PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT * FROM (t, t u)
  MATCH_RECOGNIZE (PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT * FROM t MATCH_RECOGNIZE (MEASURES 1 m PATTERN (a))
  WERE m > 1 $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT * FROM t MATCH_RECOGNIZE (MEASURES 1 m PATTERN (a))
  (renamed) $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT * FROM r
  MATCH_RECOGNIZE (MEASURES n m PATTERN (a))) TABLE r $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  WITH RECURSIVE r AS (SELECT * FROM t MATCH_RECOGNIZE (MEASURES
  (TABLE later) m PATTERN (a))), later AS (SELECT 1) TABLE r $$); \echo :SQLSTATE

-- Sections that are misspelt, missing or out of order
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PARTITON BY day PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PARTITION day PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  ORDER BY day MEASURE day d PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES day d PATERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES day d ALL ROW PER MATCH PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  ALL ROWS PER MATCH OMIT EMPTY PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES day d SKIP PAST LAST ROW PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  AFTER MATCH SKIP NEXT ROW PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  AFTER MATCH SKIP TO PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES day d PATTERN a+) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (a) DEFIN a AS true) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES day d) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES day d DEFINE a AS true) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  ORDER BY day PARTITION BY price PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (a) DEFINE a AS true SUBSET u = (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (a) PATTERN (b)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES day d SEEK PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT * FROM t MATCH_RECOGNIZE (PATTERN (a)
  DEFINE a AS price > 0 $$); \echo :SQLSTATE

-- The pattern's own errors have their cursor in the query.
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (a b{2,1})) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (a (b DEFINE a AS true) $$); \echo :SQLSTATE

-- Keys
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PARTITION BY day, ORDER BY price PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PARTITION BY t.* PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PARTITION BY max(day) PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  ORDER BY rank() OVER (ROWS CURRENT ROW PATTERN (b)) PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  ORDER BY generate_series(1, day) PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  ORDER BY dya ALL ROWS PER MATCH PATTERN (a)) $$); \echo :SQLSTATE

-- Measures
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  ORDER BY day PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES a.day PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES now() + interval '1' day PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES day AS PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES AS d PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES day d price p PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES day d, PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  MEASURES day d, price D PATTERN (a)) $$); \echo :SQLSTATE

-- Variables and subsets
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (up down) DEFINE dwon AS true) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (up down) DEFINE "up" AS true) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (up) DEFINE up AS true, UP AS false) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (up) DEFINE up price > 0) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (up down) DEFINE up AS true down AS true) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (up) DEFINE up AS true,) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN ("END") DEFINE end AS true) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  AFTER MATCH SKIP TO dwon PATTERN (up down)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (up down) SUBSET up = (down)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (up down) SUBSET u = (up), u = (down)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (up down) SUBSET u = (up, dwon)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (up down) SUBSET u = (up down)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  PATTERN (up down) SUBSET u = (up) DEFINE u AS true) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM t MATCH_RECOGNIZE (
  ALL ROWS PER MATCH WITH UNMATCHED ROWS PATTERN ({- a -})) $$); \echo :SQLSTATE
