-- AFTER MATCH SKIP: where matching resumes.

CREATE TEMP TABLE prices (day integer, price integer);
INSERT INTO prices VALUES (1, 10), (2, 8), (3, 6), (4, 9), (5, 12), (6, 11), (7, 13);

-- The matches of a pattern, as ranges of days.
CREATE FUNCTION pg_temp.matches(skip text, pattern text) RETURNS text LANGUAGE sql AS $f$
  SELECT string_agg(days, ' ') FROM rpr_table(format($$
    SELECT * FROM prices MATCH_RECOGNIZE (
      ORDER BY day MEASURES coalesce(FIRST(day) || '-' || LAST(day), 'empty') AS days
      AFTER MATCH SKIP %s PATTERN %s) $$, skip, pattern)) AS m (days text)
$f$;

SELECT skip, pg_temp.matches(skip, '(a b b c) SUBSET u = (b, c)')
FROM unnest(ARRAY['PAST LAST ROW', 'TO NEXT ROW', 'TO FIRST b', 'TO LAST b', 'TO b', 'TO c',
                  'TO FIRST u', 'TO LAST u']) skip;

-- After an empty match it resumes at the next row, whatever the mode.
SELECT skip, pg_temp.matches(skip, '((a b)?) DEFINE b AS price > PREV(price)')
FROM unnest(ARRAY['PAST LAST ROW', 'TO NEXT ROW', 'TO b']) skip;

-- An excluded row can be the target.
SELECT pg_temp.matches('TO b', '(a a {- b -})');

-- FIRST, LAST, NEXT and PATTERN can be variables.
SELECT skip, pg_temp.matches(skip, '(a first last next pattern)')
FROM unnest(ARRAY['TO first', 'TO last', 'TO next', 'TO pattern', 'TO FIRST last',
                  'TO LAST first', 'TO LAST pattern']) skip;

-- A bad target is an error only when it happens.
SELECT pg_temp.matches('TO a', '(a b) DEFINE b AS false');
SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ORDER BY day MEASURES day AS d AFTER MATCH SKIP TO FIRST a PATTERN (a+)) $$); \echo :SQLSTATE
SELECT * FROM rpr($$
  SELECT * FROM prices MATCH_RECOGNIZE (
    ORDER BY day MEASURES day AS d AFTER MATCH SKIP TO b PATTERN (a+ b?)) $$); \echo :SQLSTATE
