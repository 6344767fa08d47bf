-- The compiled form.

-- A quantified variable is one element
SELECT * FROM rpr_elements('x{2,5}? {- y* -} z');

-- An alternation is a chain of two-way choices
SELECT element, kind, variable, next, jump FROM rpr_elements('^ (x | () | y z) $');

-- BEGIN is outside its loop, END inside
SELECT * FROM rpr_elements('(x (y z){2,3}?)* w');

SELECT element, kind FROM rpr_elements('()');

-- A lookbehind runs backwards, a lookahead in it forwards; both count loops afresh
SELECT element, kind, variable, depth, next, jump FROM rpr_elements('((?<! x y (?= z w)) v)+');
SELECT kind FROM rpr_elements('(?<= x) (?! y)') WHERE jump IS NOT NULL;

-- The paths through a PERMUTE, most preferred first
CREATE FUNCTION pg_temp.orders(p rpr_pattern) RETURNS text LANGUAGE sql AS $$
  WITH RECURSIVE e AS (SELECT * FROM rpr_elements(p)),
  walk(element, path, choices) AS (
    SELECT 0, '', ARRAY[]::int[]
    UNION ALL
    SELECT target, concat(path, variable), choices || choice
    FROM walk JOIN e USING (element), LATERAL (VALUES (1, next), (2, jump)) v(choice, target)
    WHERE target IS NOT NULL)
  SELECT string_agg(path, ' ' ORDER BY choices) FROM walk JOIN e USING (element)
  WHERE kind = 'finish'
$$;
SELECT pg_temp.orders('PERMUTE(x, y, z)');
-- Both ways of matching the first argument come before the second order
SELECT pg_temp.orders('PERMUTE(a | b, y, z)');

-- Tails are shared
SELECT element, kind, variable, next, jump FROM rpr_elements('PERMUTE(x, y, z)');
