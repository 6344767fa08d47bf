-- Lookarounds: (?= ), (?! ), (?<= ) and (?<! ).

\pset null (null)

-- The matches in a string of rows, each as its first row's number and its variables.
-- X holds at any row, and every other variable at the rows that have its letter.
CREATE FUNCTION pg_temp.matches(pattern text, letters text) RETURNS text LANGUAGE sql AS $f$
  SELECT string_agg(found, ' ') FROM rpr_table(format($$
    SELECT * FROM string_to_table($1, NULL) WITH ORDINALITY AS r (letter, n) MATCH_RECOGNIZE (
      ORDER BY n
      MEASURES coalesce(FIRST(n) || ':' || string_agg(CLASSIFIER(), ''), '-') AS found
      PATTERN (%s) %s) $$,
    pattern,
    (SELECT 'DEFINE ' || string_agg(DISTINCT format('%s AS letter = %L', variable, lower(variable)), ', ')
     FROM rpr_elements(pattern::rpr_pattern) WHERE variable <> 'X')), letters) AS m (found text)
$f$;

SELECT pattern, pg_temp.matches(pattern, 'abacaa')
FROM unnest(ARRAY['a (?= b)', 'a (?! b)', '(?<= b) a', '(?<! b) a', 'a (?! x* b)', 'a (?= x* c)',
                  '(?<= b x*) a', '(?<= ^ a) x', 'x (?= a $)', 'x+ (?<= c)', 'x+? (?= c)',
                  '((?! c) x)+', '(?= a b | a c) x x', '(?= c)', 'x (?<= a{2})', 'a (?= x (?= a c))',
                  'a (?! x (?<! b))', '(?<= (?= a b) x{2}) x', '(?= a)* b']) pattern;

CREATE TEMP TABLE prices (day integer, price integer);
INSERT INTO prices VALUES (1, 10), (2, 8), (3, 6), (4, 9), (5, 12), (6, 11), (7, 13);

-- They map no rows, and may read PREV and NEXT; the other variables may read the match.
SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ORDER BY day MEASURES CLASSIFIER() v, count(*) n, count(down.*) downs, down.price down_price
    ALL ROWS PER MATCH
    PATTERN ((?<= down) up+ (?= down))
    DEFINE down AS down.price < PREV(down.price), up AS price >= FIRST(price)) $$);

-- In a window they see beyond the frame.
SELECT * FROM rpr($$
  SELECT day, price, count(*) OVER w AS bottom FROM prices
  WINDOW w AS (ORDER BY day ROWS BETWEEN CURRENT ROW AND CURRENT ROW
    PATTERN ((?<= high x*) x (?= up))
    DEFINE high AS price >= 10, up AS price > PREV(price) + 2) $$);

-- Their conditions must be row-local.
SELECT * FROM rpr($$ SELECT * FROM prices MATCH_RECOGNIZE (ALL ROWS PER MATCH
  PATTERN (a (?= b)) DEFINE b AS price > a.price) $$); \echo :SQLSTATE
SELECT * FROM rpr($$ SELECT * FROM prices MATCH_RECOGNIZE (ALL ROWS PER MATCH
  PATTERN (a (?<! b)) DEFINE b AS count(*) > 1) $$);
SELECT * FROM rpr($$ SELECT * FROM prices MATCH_RECOGNIZE (ALL ROWS PER MATCH
  PATTERN (b (?! a (?= b))) DEFINE b AS random() < 1) $$);
