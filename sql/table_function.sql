-- rpr_table(): a pattern query as dynamic SQL, anywhere in FROM.

CREATE TEMP TABLE prices (symbol text, day integer, price integer);
INSERT INTO prices VALUES
  ('a', 1, 10), ('a', 2, 8), ('a', 3, 9), ('a', 4, 7), ('a', 5, 6),
  ('b', 1, 5), ('b', 2, 6), ('b', 3, 2);
CREATE TEMP TABLE companies (symbol text, name text);
INSERT INTO companies VALUES ('a', 'Anvils'), ('b', 'Bolts'), ('c', 'Cogs');

\set falls 'SELECT * FROM prices MATCH_RECOGNIZE (PARTITION BY symbol ORDER BY day MEASURES FIRST(day) AS began, count(*) AS days PATTERN (down+) DEFINE down AS price < PREV(price))'

-- In a join
SELECT name, began, days
FROM companies LEFT JOIN rpr_table(:'falls') AS t(symbol text, began integer, days bigint)
  USING (symbol)
ORDER BY 1, 2;

-- With arguments from another table
SELECT name, began
FROM companies, rpr_table($$
  SELECT * FROM (SELECT * FROM prices WHERE symbol = $1) MATCH_RECOGNIZE (
    ORDER BY day MEASURES FIRST(day) AS began
    PATTERN (down+) DEFINE down AS price <= PREV(price) - $2)
  $$, symbol, 2) AS t(began integer)
ORDER BY 1, 2;

-- In INSERT, which does not show the query the rows that it adds
BEGIN;
INSERT INTO prices
SELECT symbol, began + 10, 0
FROM rpr_table(:'falls') AS t(symbol text, began integer, days bigint)
RETURNING *;
ROLLBACK;

-- In BEGIN ATOMIC, with a text that is computed
CREATE FUNCTION pg_temp.count_matches(pattern text) RETURNS bigint
BEGIN ATOMIC
  SELECT count(*) FROM rpr_table(format(
    'SELECT * FROM prices MATCH_RECOGNIZE (PARTITION BY symbol ORDER BY day
       PATTERN (%s) DEFINE down AS price < PREV(price))', pattern::rpr_pattern))
    AS t(symbol text);
END;
SELECT pg_temp.count_matches('down'), pg_temp.count_matches('down{2}');

-- In a scrolled cursor, and inside another text
BEGIN;
DECLARE c SCROLL CURSOR FOR
  SELECT * FROM rpr_table(:'falls') AS t(symbol text, began integer, days bigint);
FETCH LAST FROM c;
FETCH PRIOR FROM c;
COMMIT;
SELECT * FROM rpr($$SELECT n + 1 AS m FROM rpr_table('SELECT $1', 1) AS t(n integer)$$);

-- The text sees its arguments, and nothing else of the statement.
SELECT * FROM rpr_table('SELECT $1 + 1, $2, $3', '41', NULL::date, ARRAY[1])
  AS t(a integer, b date, c integer[]);
SELECT * FROM rpr_table('SELECT $1 + $2', VARIADIC ARRAY[1, 2]) AS t(sum integer);
SELECT * FROM rpr_table('SELECT $1 = $1', random()) AS t(once boolean);
PREPARE outer_parameter (integer) AS SELECT * FROM rpr_table('SELECT $1') AS t(a integer);
EXECUTE outer_parameter(1);
SELECT * FROM companies, rpr_table('SELECT name') AS t(a text);

-- Bad texts
SELECT * FROM rpr_table(NULL) AS t(a integer);
SELECT * FROM rpr_table('DELETE FROM prices') AS t(a integer);
SELECT * FROM rpr_table('SELECT * FROM prices FOR SHARE') AS t(a integer);

-- A list may give other names, drop a type modifier or name a type that needs no cast.
SELECT * FROM rpr_table($$SELECT 1.5::numeric(3, 1), 'x'::varchar(3), ROW(1, 2)$$)
  AS t(a numeric, b text, c record);

-- One that does not fit gets the right one as a hint.
SELECT * FROM rpr_table(:'falls') AS t(symbol text);
SELECT * FROM rpr_table(:'falls') AS t(symbol text, began integer, days integer);
SELECT * FROM rpr_table($$SELECT 'long'::varchar(4) AS "Word"$$) AS t(word varchar(2));
CREATE DOMAIN pg_temp.positive AS integer CHECK (VALUE > 0);
SELECT * FROM rpr_table('SELECT -1 AS n') AS t(n pg_temp.positive);
SELECT rpr_table('SELECT 1, 2, 3 AS "order"');
SELECT * FROM rpr_table('SELECT 1, 2, 3 AS "order"')
  AS t("?column?" integer, "?column?_2" integer, "order" integer);
