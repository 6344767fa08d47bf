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
