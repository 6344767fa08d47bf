-- ONE ROW and ALL ROWS PER MATCH, with empty matches, unmatched rows and exclusions.

\pset null (null)
CREATE TEMP TABLE prices (day integer, price integer);
INSERT INTO prices VALUES (1, 10), (2, 8), (3, 6), (4, 9), (5, 12), (6, 11), (7, 13);

-- An empty match takes a number and yields a row, with measures over no rows.
SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ORDER BY day
    MEASURES MATCH_NUMBER() n, CLASSIFIER() v, count(*) length, price p, PREV(price) earlier,
             sum(price) total, 'text' literal
    PATTERN (down*) DEFINE down AS price < PREV(price)) $$);

SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ORDER BY day MEASURES MATCH_NUMBER() n, CLASSIFIER() v, count(*) length, price p
    ALL ROWS PER MATCH SHOW EMPTY MATCHES
    PATTERN (down*) DEFINE down AS price < PREV(price)) $$);

-- Omitted matches leave gaps in the numbers.
SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ORDER BY day MEASURES MATCH_NUMBER() n
    ALL ROWS PER MATCH OMIT EMPTY MATCHES
    PATTERN (down*) DEFINE down AS price < PREV(price)) $$);

-- An unmatched row has NULL in every measure, even a constant one.
SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ORDER BY day MEASURES MATCH_NUMBER() n, count(*) length, 1 constant
    ALL ROWS PER MATCH WITH UNMATCHED ROWS
    PATTERN (down+) DEFINE down AS price < PREV(price)) $$);

-- Days 3 and 6 start no match, but an earlier match covers them.
SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ORDER BY day MEASURES MATCH_NUMBER() n, CLASSIFIER() v
    ALL ROWS PER MATCH WITH UNMATCHED ROWS AFTER MATCH SKIP TO NEXT ROW
    PATTERN (top down+) DEFINE down AS price < PREV(price)) $$);

-- RUNNING is the default; FINAL sees the whole match.
SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ORDER BY day
    MEASURES sum(price) plain, RUNNING sum(price) so_far, FINAL sum(price) total,
             up.price up_so_far, FINAL FIRST(up.price) first_up, FINAL LAST(price) last_price
    ALL ROWS PER MATCH
    PATTERN (top down+ up+)
    DEFINE down AS price < PREV(price), up AS price > PREV(price)) $$);

-- Excluded rows are left out, but measures see them, and one row per match ignores it.
SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ORDER BY day MEASURES CLASSIFIER() v, count(*) place, down.price bottom
    ALL ROWS PER MATCH
    PATTERN (top {- down+ -} up {- up -})
    DEFINE down AS price < PREV(price), up AS price > PREV(price)) $$);
SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (ORDER BY day MEASURES count(*) n PATTERN ({- a+ -})) $$);
SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (ORDER BY day ALL ROWS PER MATCH PATTERN ({- a+ -})) $$);
