\echo Use "CREATE EXTENSION rpr" to load this file. \quit

-- Patterns

CREATE TYPE rpr_pattern;

CREATE FUNCTION rpr_pattern_in(cstring) RETURNS rpr_pattern
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION rpr_pattern_out(rpr_pattern) RETURNS cstring
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION rpr_pattern_recv(internal) RETURNS rpr_pattern
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION rpr_pattern_send(rpr_pattern) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;

CREATE TYPE rpr_pattern (
    INPUT = rpr_pattern_in, OUTPUT = rpr_pattern_out,
    RECEIVE = rpr_pattern_recv, SEND = rpr_pattern_send,
    INTERNALLENGTH = VARIABLE, STORAGE = extended);

CREATE FUNCTION rpr_optimize(pattern rpr_pattern) RETURNS rpr_pattern
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION rpr_elements(pattern rpr_pattern)
    RETURNS TABLE (element integer, kind text, variable text, min integer, max integer,
                   reluctant boolean, excluded boolean, depth integer, next integer, jump integer)
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE ROWS 10;

COMMENT ON TYPE rpr_pattern IS 'a checked row pattern';
COMMENT ON FUNCTION rpr_pattern_in IS 'I/O';
COMMENT ON FUNCTION rpr_pattern_out IS 'I/O';
COMMENT ON FUNCTION rpr_pattern_recv IS 'I/O';
COMMENT ON FUNCTION rpr_pattern_send IS 'I/O';
COMMENT ON FUNCTION rpr_optimize IS 'the pattern after the rewrites, in canonical spelling';
COMMENT ON FUNCTION rpr_elements IS 'the compiled pattern, a row for each element';

-- Queries

-- Reading a literal of this type loads the library, in time to replace the query.
CREATE TYPE rpr_query;

CREATE FUNCTION rpr_query_in(cstring) RETURNS rpr_query
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION rpr_query_out(rpr_query) RETURNS cstring
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE TYPE rpr_query (
    INPUT = rpr_query_in, OUTPUT = rpr_query_out,
    INTERNALLENGTH = VARIABLE, STORAGE = extended);

CREATE FUNCTION rpr(query rpr_query) RETURNS SETOF text
    AS 'MODULE_PATHNAME', 'rpr_misplaced' LANGUAGE C;
CREATE FUNCTION rpr(query rpr_query, VARIADIC args "any") RETURNS SETOF text
    AS 'MODULE_PATHNAME', 'rpr_misplaced' LANGUAGE C;

CREATE FUNCTION rpr_table(query text) RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE C;
CREATE FUNCTION rpr_table(query text, VARIADIC args "any") RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE TYPE rpr_step AS (
    step bigint, clause integer, partition text,
    start_row bigint, start_key text, tested_row bigint, tested_key text,
    variable text, held boolean, outcome text, furthest_row bigint, furthest_key text);

CREATE FUNCTION rpr_trace(query text) RETURNS SETOF rpr_step
    AS 'MODULE_PATHNAME' LANGUAGE C;
CREATE FUNCTION rpr_trace(query text, VARIADIC args "any") RETURNS SETOF rpr_step
    AS 'MODULE_PATHNAME' LANGUAGE C;

COMMENT ON TYPE rpr_query IS 'the text of a query with row patterns, as rpr() takes it';
COMMENT ON FUNCTION rpr_query_in IS 'I/O';
COMMENT ON FUNCTION rpr_query_out IS 'I/O';
COMMENT ON FUNCTION rpr(rpr_query) IS 'run a query with row patterns, as SELECT * FROM rpr(...)';
COMMENT ON FUNCTION rpr(rpr_query, "any") IS 'run a query with row patterns and values for its $1, $2, ...';
COMMENT ON FUNCTION rpr_table(text) IS 'run a query with row patterns anywhere in FROM, with a column list';
COMMENT ON FUNCTION rpr_table(text, "any") IS 'rpr_table with values for the $1, $2, ... of the query';
COMMENT ON TYPE rpr_step IS 'one step of the matcher: a test of a row, or the outcome of an attempt';
COMMENT ON FUNCTION rpr_trace(text) IS 'what the matcher does for a query, a row for each step';
COMMENT ON FUNCTION rpr_trace(text, "any") IS 'rpr_trace with values for the $1, $2, ... of the query';

-- Markers: what a pattern clause becomes in a view.  Their signatures are a stored format.
-- They are neither IMMUTABLE nor STRICT, so that the planner never folds them away.

CREATE FUNCTION rpr_marker_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION rpr_mark_value(kind text, value anyelement, clause boolean)
    RETURNS anyelement AS 'MODULE_PATHNAME', 'rpr_marker'
    LANGUAGE C WINDOW STABLE PARALLEL SAFE SUPPORT rpr_marker_support;
CREATE FUNCTION rpr_mark_clause(version integer, pattern rpr_pattern, output text, parts boolean[])
    RETURNS boolean AS 'MODULE_PATHNAME', 'rpr_marker'
    LANGUAGE C STABLE PARALLEL SAFE;
CREATE FUNCTION rpr_mark_part(keyword text, VARIADIC args "any")
    RETURNS boolean AS 'MODULE_PATHNAME', 'rpr_marker'
    LANGUAGE C STABLE PARALLEL SAFE;
CREATE FUNCTION rpr_mark_row(value anyelement, variable text, anchor text, logical bigint,
                             step text, physical bigint, final boolean)
    RETURNS anyelement AS 'MODULE_PATHNAME', 'rpr_marker'
    LANGUAGE C STABLE PARALLEL SAFE;
CREATE FUNCTION rpr_mark_aggregate(result anyelement, aggregate regprocedure, variable text,
                                   parts boolean[])
    RETURNS anyelement AS 'MODULE_PATHNAME', 'rpr_marker'
    LANGUAGE C STABLE PARALLEL SAFE SUPPORT rpr_marker_support;
CREATE FUNCTION rpr_mark_aggregate(result anyelement, aggregate regprocedure, variable text,
                                   parts boolean[], VARIADIC args "any")
    RETURNS anyelement AS 'MODULE_PATHNAME', 'rpr_marker'
    LANGUAGE C STABLE PARALLEL SAFE SUPPORT rpr_marker_support;
CREATE FUNCTION rpr_mark_classifier()
    RETURNS text AS 'MODULE_PATHNAME', 'rpr_marker'
    LANGUAGE C STABLE PARALLEL SAFE;
CREATE FUNCTION rpr_mark_match_number()
    RETURNS bigint AS 'MODULE_PATHNAME', 'rpr_marker'
    LANGUAGE C STABLE PARALLEL SAFE;

COMMENT ON FUNCTION rpr_marker_support IS 'planner support for markers';
COMMENT ON FUNCTION rpr_mark_value IS 'marker: a value computed from a match';
COMMENT ON FUNCTION rpr_mark_clause IS 'marker: a pattern clause';
COMMENT ON FUNCTION rpr_mark_part IS 'marker: a part of a clause or of an aggregate';
COMMENT ON FUNCTION rpr_mark_row IS 'marker: a navigation';
COMMENT ON FUNCTION rpr_mark_aggregate(anyelement, regprocedure, text, boolean[])
    IS 'marker: an aggregate without arguments';
COMMENT ON FUNCTION rpr_mark_aggregate(anyelement, regprocedure, text, boolean[], "any")
    IS 'marker: an aggregate';
COMMENT ON FUNCTION rpr_mark_classifier IS 'marker: CLASSIFIER()';
COMMENT ON FUNCTION rpr_mark_match_number IS 'marker: MATCH_NUMBER()';
