-- Valid queries for the target "clause" to start from, with a blank line between two.
-- They add to the random ones what those lack: the SQL around a pattern clause.

SELECT * FROM t MATCH_RECOGNIZE (ALL ROWS PER MATCH PATTERN (A))

select m.* from public.t as i (a, b) match_recognize (partition by i.b order by i.a desc
  measures first(x.a) lo, last(x.a, 1) hi pattern (x+?|"y"{2,}$) define x as v > 1) m (q, r);

SELECT * FROM (SELECT id, v FROM t WHERE v > 0 ORDER BY id) MATCH_RECOGNIZE (
  ORDER BY id MEASURES RUNNING sum(v) AS total, FINAL count(B.*) AS n, CLASSIFIER(U) AS c
  ALL ROWS PER MATCH WITH UNMATCHED ROWS AFTER MATCH SKIP TO NEXT ROW
  PATTERN (A B* C?) SUBSET U = (A, C) DEFINE B AS v >= A.v, C AS sum(U.v) < 6)

SELECT * FROM (t JOIN (VALUES (1, 'x'), (2, 'y')) AS d (p, label) USING (p))
  MATCH_RECOGNIZE (PARTITION BY label ORDER BY id MEASURES max(s) AS top PATTERN (A{2}))
  AS m LEFT JOIN t ON t.s = m.top

SELECT * FROM generate_series(1, 9) WITH ORDINALITY AS g (v, id) MATCH_RECOGNIZE (
  PARTITION BY v % 2 ORDER BY id + 0 MEASURES array_agg(v ORDER BY v DESC) AS vs
  PATTERN (^ {- A -} PERMUTE(B, C+)) DEFINE B AS v BETWEEN 2 AND 6)

WITH c AS (SELECT * FROM t MATCH_RECOGNIZE (ORDER BY id MEASURES A.id AS id, B.v AS v PATTERN (A B)))
SELECT * FROM c MATCH_RECOGNIZE (ORDER BY id MEASURES count(*) AS n PATTERN (U+) DEFINE U AS v > 1)
UNION ALL SELECT count(*) FROM c ORDER BY 1 LIMIT 5

SELECT * FROM t MATCH_RECOGNIZE (ORDER BY id MEASURES MATCH_NUMBER() AS m ALL ROWS PER MATCH
  PATTERN (A+) DEFINE A AS v > 1) MATCH_RECOGNIZE (PARTITION BY m ORDER BY id
  MEASURES string_agg(DISTINCT s, ',') FILTER (WHERE n > 1) AS letters PATTERN (A*))

SELECT o.id, x.n FROM t AS o, LATERAL (SELECT * FROM t MATCH_RECOGNIZE (ORDER BY id
  MEASURES count(*) + o.v AS n PATTERN (A+) WITHIN 3 DEFINE A AS v >= o.v)) AS x WHERE o.id < 4

SELECT id, (SELECT max(n) FROM t MATCH_RECOGNIZE (ORDER BY id MEASURES count(*) AS n
  PATTERN (A+) DEFINE A AS k <> o.k)) FROM t AS o
WHERE EXISTS (SELECT FROM t MATCH_RECOGNIZE (MEASURES 1 AS one PATTERN (A) DEFINE A AS id = o.id))

SELECT * FROM t MATCH_RECOGNIZE (ORDER BY id
  MEASURES (SELECT count(*) FROM t AS i WHERE i.v < 3) AS few, PREV(FIRST(A.s, 1), 2) COLLATE "C" AS s,
    CASE WHEN NEXT(CLASSIFIER()) IS NULL THEN ARRAY[v, k] END AS pair, lag(n)::int AS before
  AFTER MATCH SKIP TO LAST B PATTERN (A+ B) DEFINE A AS v IN (SELECT k FROM t), B AS s LIKE 'a%' OR n IS NULL)

SELECT pattern, define.first AS "PATTERN (" /* MATCH_RECOGNIZE ( */, 'OVER (' AS over
FROM (SELECT id AS pattern, v AS first, k AS final, s AS measures FROM t) MATCH_RECOGNIZE (
  ORDER BY pattern MEASURES FINAL LAST(final) AS running -- DEFINE
  ALL ROWS PER MATCH OMIT EMPTY MATCHES PATTERN (last* /* ) */ permute?) DEFINE last AS first > 1) define

SELECT * FROM (SELECT id, timestamp '2020-01-01' + k * interval '1 hour' AS at, s FROM t) AS e
MATCH_RECOGNIZE (ORDER BY at, id MEASURES A.at AT TIME ZONE 'UTC' AS began, extract(hour FROM A.at) AS h
  PATTERN ((?<! B) A (?! X* B)) WITHIN interval '2 hours' DEFINE A AS s = 'a', B AS s IS NOT DISTINCT FROM 'b')

WITH RECURSIVE r (n) AS (SELECT n FROM t MATCH_RECOGNIZE (MEASURES count(*) AS n PATTERN (A{5}))
  UNION SELECT n - 1 FROM r WHERE n BETWEEN 1 AND 9) SELECT * FROM r

SELECT id, count(*) OVER (ORDER BY id ROWS BETWEEN CURRENT ROW AND 3 FOLLOWING
  PATTERN (A+) DEFINE A AS v > 1) FROM t

SELECT id, top OVER (PARTITION BY p ORDER BY id MEASURES max(A.v) AS top
  ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING EXCLUDE NO OTHERS SEEK PATTERN (A{2,})) AS top FROM t

SELECT id, rank() OVER base, first_value(s) OVER w, nth_value(n, 2) OVER w, lead(v, 2, 0) OVER w,
  ntile(3) OVER w, sum(v) FILTER (WHERE k > 1) OVER w, c OVER w
FROM t WINDOW base AS (PARTITION BY p), w AS (base ORDER BY id MEASURES CLASSIFIER() AS c
  ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING AFTER MATCH SKIP PAST LAST ROW INITIAL
  PATTERN (A B*) SUBSET U = (A, B) DEFINE B AS t.v <> FIRST(U.v)) ORDER BY c OVER w, id

SELECT DISTINCT k, sum(count(*)) OVER w, m OVER w, cume_dist() OVER w FROM t GROUP BY k HAVING count(*) > 0
WINDOW w AS (ORDER BY k MEASURES min(k) AS m ROWS BETWEEN CURRENT ROW AND CURRENT ROW
  PATTERN (A) DEFINE A AS k > 1)

SELECT * FROM (SELECT a.id, count(*) OVER w AS n, array_agg(b.s) OVER x AS ss
  FROM t AS a JOIN t AS b ON a.id = b.k
  WINDOW w AS (ORDER BY a.id, b.id ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
    PATTERN (X+) WITHIN 2 DEFINE X AS a.v >= b.v),
  x AS (PARTITION BY a.p ORDER BY b.id ROWS BETWEEN CURRENT ROW AND 2 FOLLOWING
    AFTER MATCH SKIP TO NEXT ROW PATTERN (X (?= Y)) DEFINE Y AS NEXT(b.v) > 1)) AS q WHERE n <= 3
