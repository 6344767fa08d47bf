-- Values of every type pass through a match with their type modifier and collation.

\pset null (null)
CREATE TYPE pg_temp.mood AS ENUM ('sad', 'glad');
CREATE TYPE pg_temp.pair AS (x integer, y text);
CREATE DOMAIN pg_temp.positive AS integer NOT NULL CHECK (VALUE > 0);
CREATE TEMP TABLE things (
  n integer, small smallint, flag boolean, ratio real, code varchar(3) COLLATE "POSIX",
  amount numeric(4, 1), label name, address macaddr, spot point, list integer[], doc jsonb,
  mood pg_temp.mood, pair pg_temp.pair, size pg_temp.positive);
INSERT INTO things VALUES
  (1, -1, true, 0.5, 'abc', 1.5, 'one', '01:02:03:04:05:06', '(1,2)', '{1,2}', '{"k": 1}',
   'sad', (1, 'p'), 1),
  (2, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 2);

\x on
SELECT * FROM rpr($$
  SELECT * FROM things MATCH_RECOGNIZE (
    ORDER BY n
    MEASURES PREV(small) small, a.flag flag, a.ratio ratio, a.label label, a.address address,
             a.spot spot, a.list[2] element, a.doc['k'] member, max(mood) mood, (a.pair).y field,
             FIRST(ROW(n, code)) record, c.size absent, b.pair null_pair, a.ctid place
    PATTERN (a b c?)) $$);
\x off

-- Type modifiers, domains and collations
CREATE TEMP TABLE result AS SELECT * FROM rpr($$
  SELECT * FROM (SELECT n, code, amount, size FROM things) MATCH_RECOGNIZE (
    PARTITION BY code ORDER BY n
    MEASURES amount bare, PREV(amount) earlier, FIRST(a.code) first_code, max(code) max_code,
             LAST(code COLLATE "C") recollated, a.size a_size, CLASSIFIER() v, MATCH_NUMBER() m
    ALL ROWS PER MATCH PATTERN (a)) $$);
SELECT attname, format_type(atttypid, atttypmod), nullif(attcollation, 0)::regcollation AS collation
FROM pg_attribute WHERE attrelid = 'result'::regclass AND attnum > 0 ORDER BY attnum;

-- The collation of a condition does not reach the measures, and conflicts are the core's.
SELECT * FROM rpr($$
  SELECT COLLATION FOR (c) FROM things MATCH_RECOGNIZE (
    MEASURES code c PATTERN (a) DEFINE a AS code COLLATE "C" > 'a') $$);
SELECT * FROM rpr($$ SELECT * FROM things MATCH_RECOGNIZE (ALL ROWS PER MATCH PATTERN (a)
  DEFINE a AS PREV(code COLLATE "C") < code COLLATE "POSIX") $$);

-- Toasted values, compressed and out of line, with and without room in memory
CREATE TEMP TABLE pages (n integer, packed text, stored text);
ALTER TABLE pages ALTER stored SET STORAGE EXTERNAL;
INSERT INTO pages SELECT n, repeat(n::text, 50000), repeat((n / 2)::text, 100000)
FROM generate_series(1, 5) n;
PREPARE twins AS SELECT * FROM rpr($$
  SELECT n, length(packed) AS packed, left(earlier, 3) AS earlier, length(joined) AS joined
  FROM pages MATCH_RECOGNIZE (
    ORDER BY n MEASURES PREV(packed) earlier, string_agg(stored, '') joined
    ALL ROWS PER MATCH PATTERN (a b) DEFINE b AS stored = a.stored) $$);
EXECUTE twins;
SET work_mem = '64kB';
EXECUTE twins;
RESET work_mem;

-- PARTITION BY groups by the type's equality, and NULLs together.
SELECT keys, sizes
FROM unnest(ARRAY[$$'{1.0, 1.00, NULL, 2, NULL}'::numeric[]$$, $$'{0, -0, NaN, NaN}'::float8[]$$,
                  $$'{1 day, 24 hours, 1 hour}'::interval[]$$, $$'{a, "a ", b}'::bpchar[]$$,
                  $$'{a, "a ", b}'::text[]$$, $$'{[1.0], [1], [2]}'::jsonb[]$$]) keys,
     rpr_table(format($$
       SELECT array_agg(n) FROM unnest(%s) k
         MATCH_RECOGNIZE (PARTITION BY k MEASURES count(*) n PATTERN (a+)) $$, keys))
       AS m (sizes bigint[]);

-- A dropped column stays out of the result.
ALTER TABLE pages DROP packed, DROP stored, ADD added integer DEFAULT 7;
SELECT * FROM rpr($$ SELECT * FROM pages MATCH_RECOGNIZE (
  ORDER BY n ALL ROWS PER MATCH PATTERN (^ a)) $$);
