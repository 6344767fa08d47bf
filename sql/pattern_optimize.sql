-- The rewrites, and the look-alikes that would change the preferred match.
CREATE FUNCTION pg_temp.show(VARIADIC texts text[])
RETURNS TABLE (written text, optimized rpr_pattern) LANGUAGE sql AS $$
  SELECT t, rpr_optimize(t::rpr_pattern) FROM unnest(texts) t
$$;

-- Unwrapping
SELECT * FROM pg_temp.show('(X (Y (Z)))', '(X | Y) | (Z | W)', 'X ((Y | Z))', '((X))+?',
  '((X Y))*', 'X () Y', '(()){5}', 'X | ()', '(() | ())* X', 'PERMUTE(X Y) Z', '{- (X) -} (?= (Y))');

-- Duplicates: the first one stays
SELECT * FROM pg_temp.show('Y | X | Y | X', 'X X | Y | X{2}', 'W (X Y | (X) Y)');
-- These differ
SELECT * FROM pg_temp.show('X+ | X+?', 'X | {- X -}', 'X | "x"', '(?= X) | (?! X) | (?<= X)',
  'PERMUTE(X, X)');

-- Neighbors
SELECT * FROM pg_temp.show('X X+', 'X? X{2,3}', 'X*? X', 'X+? X??', 'X (X Y) Y');
-- These stay apart
SELECT * FROM pg_temp.show('X+ X+?', 'X {- X -}', 'X{2000000000} X{2000000000}');

-- Nested quantifiers
SELECT * FROM pg_temp.show('((X | Y){2}){4}', '(X{2,3}?){2}', '(X+)*', '(X?){2,5}', '(X+?)+?',
  '(X{2,})+?', '((X Y)+)+');
-- These would try other counts, or try them in another order
SELECT * FROM pg_temp.show('(X{3}){1,2}', '(X{2,3})+', '(X{2,})*', '(X+?)+', '(X?)*?',
  '((X | Y)+){2}', '((X? Y?)+)+');
-- These would overflow
SELECT * FROM pg_temp.show('(X{50000}){50000}', '(X{1,50000}){1,50000}');
