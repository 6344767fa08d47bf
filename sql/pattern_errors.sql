-- Malformed patterns: each error has a cause, a cursor and a way out.

-- Nothing there
SELECT ''::rpr_pattern;
SELECT ' /* x */ '::rpr_pattern;

-- Alternation
SELECT '|up'::rpr_pattern;
SELECT 'up down|'::rpr_pattern;
SELECT 'up||down'::rpr_pattern;
SELECT '(up|)'::rpr_pattern;
SELECT '(|up)'::rpr_pattern;
SELECT 'PERMUTE(up|, down)'::rpr_pattern;

-- Brackets
SELECT 'up (down (flat)'::rpr_pattern;
SELECT 'up) down'::rpr_pattern;
SELECT 'up {- down'::rpr_pattern;
SELECT '({- up)'::rpr_pattern;
SELECT 'up -}'::rpr_pattern;
SELECT '{- (up -})'::rpr_pattern;
SELECT '{- -}'::rpr_pattern;
SELECT '(?=)'::rpr_pattern;
SELECT '(?<up)'::rpr_pattern;
SELECT 'PERMUTE()'::rpr_pattern;
SELECT 'PERMUTE(up,)'::rpr_pattern;
SELECT 'PERMUTE(up, down'::rpr_pattern;
SELECT 'up, down'::rpr_pattern;

-- Quantifiers
SELECT '*up'::rpr_pattern;
SELECT '(+up)'::rpr_pattern;
SELECT 'up|{2}'::rpr_pattern;
SELECT 'up*+'::rpr_pattern;
SELECT 'up+??'::rpr_pattern;
SELECT 'up{2}{3}'::rpr_pattern;
SELECT 'up{}'::rpr_pattern;
SELECT 'up{2'::rpr_pattern;
SELECT '(up{2,)'::rpr_pattern;
SELECT 'up{n}'::rpr_pattern;
SELECT 'up{1,2,3}'::rpr_pattern;
SELECT 'up{1.5}'::rpr_pattern;
SELECT 'up{-1}'::rpr_pattern;
SELECT 'up{1,-2}'::rpr_pattern;
SELECT 'up{3,1}'::rpr_pattern;
SELECT 'up{0}'::rpr_pattern;
SELECT 'up{,0}'::rpr_pattern;

-- Other characters
SELECT 'up&down'::rpr_pattern;
SELECT 'up; down'::rpr_pattern;
SELECT '2up'::rpr_pattern;

-- Names and comments
SELECT 'up end'::rpr_pattern;
SELECT 'left'::rpr_pattern;
SELECT 'up ""'::rpr_pattern;
SELECT 'up "down'::rpr_pattern;
SELECT 'up /* a /* b */'::rpr_pattern;
SELECT E'up\n  down{2,1}\n  flat'::rpr_pattern;

-- Pasted characters that only look right.  The cursor counts characters.
CREATE FUNCTION pg_temp.refusal(pattern text, OUT message text, OUT hint text)
LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pattern::rpr_pattern;
EXCEPTION WHEN syntax_error THEN
  GET STACKED DIAGNOSTICS message = MESSAGE_TEXT, hint = PG_EXCEPTION_HINT;
END $$;
SELECT r.*
FROM unnest(ARRAY[U&'\201Cup\201D', U&'up\00A0down', U&'up\2003', U&'up\3000', U&'up\2028',
                  U&'u\200Bp', U&'up\200D', U&'u\00ADp', U&'\FEFFup', U&'x{\2013 up -}',
                  U&'up{\22121}']) p,
     pg_temp.refusal(p) r;
SELECT message FROM pg_temp.refusal(E'up\x01');
\set VERBOSITY terse
SELECT U&'\00E9\00E9 \00E9\00A0x'::rpr_pattern;
