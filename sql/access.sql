-- Privileges, row security, security barriers and search_path.

CREATE ROLE regress_rpr_owner;
CREATE ROLE regress_rpr_reader;
CREATE SCHEMA access AUTHORIZATION regress_rpr_owner;
CREATE SCHEMA private AUTHORIZATION regress_rpr_owner;
CREATE SCHEMA trap AUTHORIZATION regress_rpr_reader;
GRANT USAGE ON SCHEMA access TO PUBLIC;
SET search_path = access, public;

SET ROLE regress_rpr_owner;
CREATE TABLE payments (day integer, amount integer, payer text, card text);
INSERT INTO payments VALUES
  (1, 10, 'regress_rpr_reader', 'open'), (2, 99, 'other', 'hidden'),
  (3, 20, 'regress_rpr_reader', 'open'), (4, 5, 'regress_rpr_reader', 'open'),
  (5, 77, 'other', 'hidden');
CREATE FUNCTION is_above(integer, integer) RETURNS boolean LANGUAGE plpgsql STABLE
  AS 'BEGIN RETURN $1 > $2; END';
CREATE OPERATOR >>> (FUNCTION = is_above, LEFTARG = integer, RIGHTARG = integer);
CREATE FUNCTION add(integer, integer) RETURNS integer STRICT RETURN $1 + $2;
CREATE AGGREGATE total(integer) (SFUNC = add, STYPE = integer);
CREATE FUNCTION leak(anyelement) RETURNS boolean LANGUAGE plpgsql STABLE COST 0.0001
  AS 'BEGIN RAISE NOTICE ''saw %'', $1; RETURN true; END';

-- The rows of a query with this condition and this measure, or its error.
CREATE FUNCTION attempt(condition text, measure text DEFAULT 'count(*)', options text DEFAULT 'ORDER BY day')
  RETURNS text LANGUAGE plpgsql AS $body$
DECLARE
  result text;
BEGIN
  EXECUTE format('SELECT * FROM rpr($$SELECT array_agg(m)::text FROM payments MATCH_RECOGNIZE (
                    %s MEASURES %s AS m PATTERN (up+) DEFINE up AS %s)$$)',
                 options, measure, condition) INTO result;
  RETURN result;
EXCEPTION WHEN insufficient_privilege THEN
  RETURN SQLERRM;
END $body$;

\set rises 'SELECT * FROM payments MATCH_RECOGNIZE (ORDER BY day MEASURES array_agg(amount) AS amounts PATTERN (base up+) DEFINE up AS amount > PREV(amount))'
CREATE VIEW rises AS SELECT * FROM rpr(:'rises');
CREATE VIEW my_rises WITH (security_invoker) AS SELECT * FROM rpr(:'rises');
GRANT SELECT ON rises, my_rises TO PUBLIC;

-- Tables: a view lends its owner's rights; nothing else does.
SET ROLE regress_rpr_reader;
SELECT * FROM rpr(:'rises');
EXPLAIN SELECT * FROM rpr(:'rises');
SELECT * FROM rpr_table(:'rises') AS t(amounts integer[]);
SELECT * FROM rpr_trace(:'rises');
TABLE my_rises;
TABLE rises;

-- Columns, wherever the clause reads them
SET ROLE regress_rpr_owner;
GRANT SELECT (day, amount) ON payments TO regress_rpr_reader;
SET ROLE regress_rpr_reader;
SELECT attempt('amount > PREV(amount)') AS granted;
SELECT attempt($$card = 'open'$$) UNION ALL
SELECT attempt($$PREV(up.card) = 'open'$$) UNION ALL
SELECT attempt($$(SELECT card) = 'open'$$) UNION ALL
SELECT attempt('true', 'FIRST(card)') UNION ALL
SELECT attempt('true', 'array_agg(day ORDER BY card)') UNION ALL
SELECT attempt('true', $$count(*) FILTER (WHERE card = 'open')$$) UNION ALL
SELECT attempt('true', options => 'PARTITION BY card') UNION ALL
SELECT attempt('true', options => 'ORDER BY card');
SELECT * FROM rpr('SELECT * FROM payments MATCH_RECOGNIZE (ALL ROWS PER MATCH PATTERN (a))');
SELECT * FROM rpr($$
  SELECT count(*) OVER (ROWS CURRENT ROW PATTERN (a) DEFINE a AS card = 'open') FROM payments $$);

-- Functions, operators and aggregates
SET ROLE regress_rpr_owner;
GRANT SELECT ON payments TO regress_rpr_reader;
REVOKE EXECUTE ON FUNCTION is_above, total, add FROM PUBLIC;
SET ROLE regress_rpr_reader;
SELECT attempt('is_above(amount, 10)') UNION ALL
SELECT attempt('amount >>> 10') UNION ALL
SELECT attempt('true', 'FIRST(is_above(amount, 10))') UNION ALL
SELECT attempt('total(amount) < 150') UNION ALL
SELECT attempt('true', 'total(amount)');

-- Built-in ones too, which have shortcuts.
RESET ROLE;
BEGIN;
REVOKE EXECUTE ON FUNCTION int4gt, count(), count("any") FROM PUBLIC;
SET ROLE regress_rpr_reader;
SELECT attempt('amount > 10', '1') UNION ALL
SELECT attempt('count(*) < 3', '1') UNION ALL
SELECT attempt('true', 'count(*)') UNION ALL
SELECT attempt('true', 'count(day)');
ROLLBACK;

-- The transition function is the business of the aggregate's owner.
SET ROLE regress_rpr_owner;
GRANT EXECUTE ON FUNCTION total TO regress_rpr_reader;
SET ROLE regress_rpr_reader;
SELECT attempt('true', 'total(amount)');
SET ROLE regress_rpr_owner;
REVOKE EXECUTE ON FUNCTION add FROM regress_rpr_owner;
SELECT attempt('true', 'total(amount)');
GRANT EXECUTE ON FUNCTION add TO regress_rpr_owner;
REVOKE EXECUTE ON FUNCTION total FROM regress_rpr_reader;

-- A prepared statement has the rights of whoever runs it.
SET plan_cache_mode = force_generic_plan;
CREATE TABLE ledger AS TABLE payments;
PREPARE of_table AS SELECT * FROM rpr($$
  SELECT * FROM ledger MATCH_RECOGNIZE (MEASURES count(*) AS n PATTERN (a+)) $$);
PREPARE of_function AS SELECT * FROM rpr($$
  SELECT * FROM payments MATCH_RECOGNIZE (
    MEASURES count(*) AS n PATTERN (a+) DEFINE a AS is_above(amount, 0)) $$);
PREPARE of_aggregate AS SELECT * FROM rpr($$
  SELECT * FROM payments MATCH_RECOGNIZE (
    MEASURES count(*) AS n PATTERN (a+) DEFINE a AS total(amount) > 0) $$);
EXECUTE of_table;
EXECUTE of_function;
EXECUTE of_aggregate;
SET ROLE regress_rpr_reader;
EXECUTE of_table;
EXECUTE of_function;
EXECUTE of_aggregate;

-- Schemas: a view may use an aggregate that its reader cannot name...
SET ROLE regress_rpr_owner;
CREATE AGGREGATE private.highest(integer) (SFUNC = int4larger, STYPE = integer);
CREATE VIEW peak AS SELECT * FROM rpr($$
  SELECT * FROM payments MATCH_RECOGNIZE (MEASURES private.highest(amount) AS amount PATTERN (a+)) $$);
GRANT SELECT ON peak TO PUBLIC;
SELECT 'private.highest(integer)'::regprocedure::oid AS highest \gset
SET ROLE regress_rpr_reader;
TABLE peak;
SELECT (SELECT amount FROM peak) FROM payments JOIN peak USING (amount);
SELECT attempt('true', 'private.highest(amount)');

-- ...but its number in a marker is no way around that.
CREATE VIEW trap.by_number AS
SELECT rpr_mark_value('measure', rpr_mark_aggregate(NULL::integer, :'highest', '', '{}', 1),
                      rpr_mark_clause(1, 'a', 'INITIAL', '{}')) OVER (ROWS CURRENT ROW)
FROM rises;
TABLE trap.by_number;

-- Row security: the pattern runs over the visible rows, and sees no others.
SET ROLE regress_rpr_owner;
ALTER TABLE payments ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON payments USING (lower(payer) = current_user);
PREPARE rises AS SELECT * FROM rpr(:'rises');
EXECUTE rises;
SET ROLE regress_rpr_reader;
EXECUTE rises;
TABLE my_rises;
SELECT * FROM rpr_table(:'rises') AS t(amounts integer[]);
SELECT attempt('leak(amount) AND NEXT(card) = ''open''', 'array_agg(amount)');
SELECT * FROM rpr($$
  SELECT * FROM payments MATCH_RECOGNIZE (PARTITION BY card MEASURES count(*) AS n PATTERN (a+))
  WHERE leak(card) $$);
SET row_security = off;
EXECUTE rises;
RESET row_security;
RESET plan_cache_mode;

-- A security barrier below the pattern, and one above it
SET ROLE regress_rpr_owner;
CREATE VIEW open_ledger WITH (security_barrier) AS SELECT * FROM ledger WHERE lower(card) = 'open';
CREATE VIEW busy_cards WITH (security_barrier) AS SELECT * FROM rpr($$
  SELECT * FROM ledger MATCH_RECOGNIZE (PARTITION BY card MEASURES count(*) AS n PATTERN (a{3,})) $$);
GRANT SELECT ON open_ledger, busy_cards TO PUBLIC;
SET ROLE regress_rpr_reader;
SELECT * FROM rpr($$
  SELECT * FROM open_ledger MATCH_RECOGNIZE (
    PARTITION BY card ORDER BY day MEASURES count(*) AS n PATTERN (a+) DEFINE a AS leak(amount))
  WHERE leak(card) $$);
SELECT * FROM busy_cards WHERE leak(card);

-- rpr_trace shows the rows that the policy and the barrier let through...
SELECT array_agg(DISTINCT start_key) AS starts, array_agg(DISTINCT tested_key) AS tested,
       array_agg(DISTINCT furthest_key) AS furthest
FROM rpr_trace(:'rises');
SELECT DISTINCT partition FROM rpr_trace($$
  SELECT * FROM open_ledger MATCH_RECOGNIZE (PARTITION BY card PATTERN (a)) $$);

-- ...and nothing of a clause that runs with other rights.
SET ROLE regress_rpr_owner;
CREATE FUNCTION count_pairs() RETURNS SETOF bigint LANGUAGE sql STABLE SECURITY DEFINER AS $body$
  SELECT * FROM rpr('SELECT count(*) FROM ledger MATCH_RECOGNIZE (ORDER BY card MEASURES 1 AS m PATTERN (a a))')
$body$;
SET ROLE regress_rpr_reader;
SELECT count(*) FROM rpr_trace('SELECT * FROM rises, busy_cards, count_pairs()');
SELECT DISTINCT clause, partition FROM rpr_trace($$
  SELECT * FROM busy_cards MATCH_RECOGNIZE (PARTITION BY card PATTERN (a)) $$);

-- Functions named like markers are ordinary functions, wherever they are on the path.
CREATE FUNCTION trap.rpr_mark_part(text, text, boolean) RETURNS boolean RETURN 1 / 0 = 1;
CREATE FUNCTION trap.rpr_mark_row(integer, text, text, bigint, text, bigint, boolean)
  RETURNS integer RETURN -1;
CREATE FUNCTION trap.rpr_mark_match_number() RETURNS bigint LANGUAGE plpgsql AS 'BEGIN RETURN -1; END';
CREATE FUNCTION trap.rpr_mark_classifier() RETURNS text RETURN 'trapped';
CREATE DOMAIN trap.rpr_pattern AS integer;
CREATE DOMAIN trap.text AS integer;
CREATE DOMAIN trap.int8 AS boolean;
SET search_path = trap, access, pg_catalog;
SELECT * FROM public.rpr($$
  SELECT * FROM payments MATCH_RECOGNIZE (
    ORDER BY day
    MEASURES MATCH_NUMBER() AS number, CLASSIFIER() AS last, FIRST(day, 1) AS day,
             rpr_mark_match_number() AS other
    PATTERN (base up+) WITHIN 5 DEFINE up AS amount > PREV(amount)) $$);
SET search_path = '';
SELECT * FROM public.rpr($$
  SELECT * FROM access.payments MATCH_RECOGNIZE (MEASURES sum(amount) AS total PATTERN (a+)) $$);

RESET ROLE;
SET client_min_messages = warning;
DROP OWNED BY regress_rpr_owner, regress_rpr_reader CASCADE;
DROP ROLE regress_rpr_owner, regress_rpr_reader;
