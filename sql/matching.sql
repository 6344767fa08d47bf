-- What each kind of pattern matches, and which match is preferred.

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

-- Quantifiers; "-" is an empty match.
SELECT pattern, pg_temp.matches(pattern, 'aaab')
FROM unnest(ARRAY['a', 'a+', 'a+?', 'a*', 'a*?', 'a?', 'a??', 'a{2}', 'a{2,}', 'a{2,}?', 'a{,2}',
                  'a{1,2}? b', 'a{,} b', 'a{4}', 'x+ b', 'x+? a+']) pattern;

-- The most preferred match need not be the longest.
SELECT pattern, pg_temp.matches(pattern, 'abab')
FROM unnest(ARRAY['a | a b', 'a b | a', '(a | a b) a', '(a b)+', '(a b)+?', '(x | a)+', '(a | x)+',
                  '(a?)*', '(a? b?)+', '(a??)+ b', '(() | a){2} b']) pattern;

-- Anchors and the empty pattern
SELECT pattern, pg_temp.matches(pattern, 'aba')
FROM unnest(ARRAY['^ a', 'a $', '^ a $', '^ x+ $', 'x+? $', '(^ | b) a', 'a ^', '$', '^', '()',
                  'a () b', '^* a $?']) pattern;

-- PERMUTE tries whole orders, in lexicographic order.
SELECT pattern, letters, pg_temp.matches(pattern, letters)
FROM (VALUES ('PERMUTE(a, b, c)', 'cababc'), ('PERMUTE(a, b, c)', 'aabbcc'),
             ('PERMUTE(x, a)', 'aa'), ('PERMUTE(a, x)', 'aa'), ('PERMUTE(a+, b c)', 'bcaa'),
             ('PERMUTE(a, b)+', 'abba'), ('PERMUTE(a, PERMUTE(b, c))', 'cbabac'),
             ('PERMUTE(x+, b, c)', 'abcb'),
             ('PERMUTE(a, b, c, d, e, f, g)', 'ggfedcbaa')) cases (pattern, letters);
