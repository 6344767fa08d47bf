-- Each limit: the largest pattern that passes, and the error beyond it.
CREATE FUNCTION pg_temp.try(pattern text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  detail text;
  hint text;
BEGIN
  RETURN count(*) || ' elements' FROM rpr_elements(pattern::rpr_pattern::text::rpr_pattern);
EXCEPTION WHEN OTHERS THEN
  GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL, hint = PG_EXCEPTION_HINT;
  RETURN concat_ws(E'\n', SQLSTATE || ': ' || SQLERRM, nullif(detail, ''), hint);
END $$;
CREATE FUNCTION pg_temp.list(item text, separator text, n int) RETURNS text LANGUAGE sql AS $$
  SELECT string_agg(format(item, i), separator) FROM generate_series(1, n) i
$$;
\pset format unaligned
\pset tuples_only on

-- Nesting
SELECT pg_temp.try(repeat('(x ', 250) || '^*' || repeat(')+', 250));
SELECT pg_temp.try(repeat('PERMUTE(x | y ', 250) || repeat(')', 250));
SELECT pg_temp.try(repeat('{-', 251) || 'x' || repeat('-}', 251));
SELECT pg_temp.try(repeat('(', 100000) || 'x' || repeat(')', 100000));

-- Variables
SELECT pg_temp.try(pg_temp.list('v%s', ' ', 1000));
SELECT pg_temp.try(pg_temp.list('v%s', ' ', 1001));
SELECT pg_temp.try(pg_temp.list('v%s', '|', 100000));

-- Bounds are never written out
SELECT pg_temp.try('((x?){2147483646}){2147483646}');
SELECT pg_temp.try('x{2147483647}');

-- Length
SELECT pg_temp.try(pg_temp.list('x{%s}', '|', 50000));
SELECT pg_temp.try(repeat('x ', 1000001));
SELECT pg_temp.try(repeat('x|', 500000) || 'x');

-- PERMUTE
SELECT pg_temp.try('PERMUTE(' || pg_temp.list('v%s', ',', 12) || ')');
SELECT pg_temp.try('PERMUTE(' || pg_temp.list('v%s+', ',', 8) || ')');
SELECT pg_temp.try('PERMUTE(' || pg_temp.list('v%s+', ',', 9) || ')');
SELECT pg_temp.try('PERMUTE(' || pg_temp.list('v%s', ',', 30) || ')');
SELECT pg_temp.try(repeat('PERMUTE(x, ', 40) || 'y' || repeat(')', 40));

-- The cursor is on the part that is too large
SELECT 'x PERMUTE(a,b,c,d,e,f,g,h,i,j+)'::rpr_pattern;
