-- Reading and printing patterns.  Each printed pattern must read back as itself.
CREATE FUNCTION pg_temp.show(VARIADIC texts text[])
RETURNS TABLE (written text, printed text, stable boolean) LANGUAGE sql AS $$
  SELECT t, p, p::rpr_pattern::text = p
  FROM unnest(texts) t, LATERAL (SELECT t::rpr_pattern::text) s(p)
$$;

-- Quantifiers
SELECT * FROM pg_temp.show('x* y+ z?', 'x*? y+? z??', 'x{3} y{3,} z{3,5}', 'x{,5} y{,} z{,1}',
  'x{3}? y{3,}? z{3,5}?', 'x{1}? y{007}', 'x{2147483646}');

-- Groups stay as written, and every primary takes a quantifier
SELECT * FROM pg_temp.show('x y|z', 'x((y|z))+', '() (()) ()*', '^*x$?', '(^)+ (^){1} ^{1}',
  '{-x|y-}+', 'x{-y-}', 'permute(x,y z|w){2}', '(?=x)(?!y)(?<=z)(?<!w)?');

-- PERMUTE is a variable unless a parenthesis follows
SELECT * FROM pg_temp.show('permute x', 'Permute /**/ (x)', '"PERMUTE" (x)', 'permute+(x)',
  'permuted(x)');

-- Spaces are needed nowhere, and allowed between all tokens
SELECT * FROM pg_temp.show('x*?|y{3,}$', '$x$', 'x$y', 'x + ? y { 2 , } ?', '( ?<= x )',
  'x/* a /* nested */ ) */y', 'x -- to the end');
SELECT E'x\r\n\ty -- one\r\fz{-- two\n2}\x0B'::rpr_pattern;

-- Names
SELECT * FROM pg_temp.show('up "UP" "up"', '_x1 "1x" "a b" "a$"', '"say ""hi"""', '""""',
  'first last "SELECT" "select"', 'define pattern');
SELECT U&'\00E9t\00E9'::rpr_pattern::text = U&'\00E9T\00E9' AS only_ascii_folds,
       U&'"A\00A0B"'::rpr_pattern::text = U&'"A\00A0B"' AS odd_space_stays_quoted,
       U&'\0647\200C\0627'::rpr_pattern::text = U&'\0647\200C\0627' AS joiner_in_word;
SELECT repeat('x', 70)::rpr_pattern;
SET client_min_messages = warning;
SELECT octet_length(repeat(U&'\00E9', 40)::rpr_pattern::text) AS cut_between_characters;
RESET client_min_messages;

-- A value holds the pattern without the rewrites; its binary form is that text
CREATE TEMP TABLE patterns (p rpr_pattern);
INSERT INTO patterns VALUES ('(x) x');
SELECT p, encode(rpr_pattern_send(p), 'escape') AS sent, rpr_optimize(p) FROM patterns;
