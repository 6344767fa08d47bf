-- What a window with a pattern refuses: message, cursor and SQLSTATE.

-- The table is empty: all this is refused before any row is read.
CREATE TEMP TABLE t (day integer, price integer);

-- Frames
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  ORDER BY day PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  RANGE CURRENT ROW PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  ORDER BY day GROUPS CURRENT ROW PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  ROWS BETWEEN 1 PRECEDING AND CURRENT ROW PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  ROWS BETWEEN 1 FOLLOWING AND 2 FOLLOWING PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  ROWS CURRENT ROW EXCLUDE TIES PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  ROWS BETWEEN CURRENT ROW AND day FOLLOWING PATTERN (a)) $$); \echo :SQLSTATE

-- Sections
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  ROWS CURRENT ROW PATERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  MEASURES day d ROWS CURRENT ROW) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  ROWS CURRENT ROW MEASURES day d PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  ROWS CURRENT ROW ALL ROWS PER MATCH PATTERN (a)) $$); \echo :SQLSTATE

-- What belongs to MATCH_RECOGNIZE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  ROWS CURRENT ROW PATTERN (^ a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  ROWS CURRENT ROW PATTERN (a (?= $))) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  MEASURES MATCH_NUMBER() n ROWS CURRENT ROW PATTERN (a)) $$); \echo :SQLSTATE

-- Measures
SELECT * FROM rpr($$
  SELECT totl OVER w FROM t
  WINDOW w AS (MEASURES sum(price) total ROWS CURRENT ROW PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT price OVER (ORDER BY day) FROM t $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT total OVER w FROM t $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT * FROM t WHERE total OVER w > 1
  WINDOW w AS (MEASURES sum(price) total ROWS CURRENT ROW PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT count(*) OVER w FROM t WINDOW w AS (
  MEASURES day d, d OVER w e ROWS CURRENT ROW PATTERN (a)) $$); \echo :SQLSTATE

-- A window that nothing calls is checked too.
SELECT * FROM rpr($$
  SELECT * FROM t WINDOW w AS (ROWS CURRENT ROW PATTERN (a)
  DEFINE a AS prize > 0) $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT * FROM t WINDOW w AS (
  ROWS BETWEEN CURRENT ROW AND size FOLLOWING PATTERN (a)) $$); \echo :SQLSTATE

-- Calls
SELECT * FROM rpr($$
  SELECT sum(rank() OVER ())
  OVER (ROWS CURRENT ROW PATTERN (a)) FROM t $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT sum(generate_series(1, day))
  OVER (ROWS CURRENT ROW PATTERN (a)) FROM t $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT sum(a.price)
  OVER (ROWS CURRENT ROW PATTERN (a)) FROM t $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT abs(day)
  OVER (ROWS CURRENT ROW PATTERN (a)) FROM t $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT count(*) OVER (w) FROM t
  WINDOW w AS (ROWS CURRENT ROW PATTERN (a)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  VALUES (1) ORDER BY
  count(*) OVER (ROWS CURRENT ROW PATTERN (a)) $$); \echo :SQLSTATE
