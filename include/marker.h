/*-------------------------------------------------------------------------
 *
 * marker.h
 *	  The marker calls that stand for pattern clauses in an ordinary Query.
 *
 * Views store these calls, so their shape is a stored format: docs/stored-format.md
 * describes it.  src/marker is the only place that builds them or takes them apart.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_MARKER_H
#define RPR_MARKER_H

#include "nodes/parsenodes.h"

#include "clause.h"

#define RPR_FORMAT_VERSION 1

/* The C functions that parse analysis and the planner must know when they see them. */
typedef enum MarkerKind
{
	MARKER_NONE,
	MARKER_QUERY, /* rpr() itself */
	MARKER_VALUE,
	MARKER_CLAUSE,
	MARKER_PART,
	MARKER_ROW,
	MARKER_AGGREGATE,
	MARKER_CLASSIFIER,
	MARKER_MATCH_NUMBER
} MarkerKind;

/* What a window call of MARKER_VALUE yields for an output row. */
typedef enum ValueKind
{
	VALUE_MATCH,   /* the call that keeps a MATCH_RECOGNIZE in the plan */
	VALUE_MEASURE, /* NULL if the row has no match */
	VALUE_FRAME	   /* a window function: over no rows if the row has no match */
} ValueKind;

typedef struct MarkedValue
{
	ValueKind kind;
	Node *value;
	Node *clause; /* a call of MARKER_CLAUSE; NULL if another value has it */
} MarkedValue;

typedef enum Anchor
{
	ANCHOR_FIRST,
	ANCHOR_LAST,
	ANCHOR_NTH /* nth_value(): counts from 1, by an offset that may vary */
} Anchor;

/* PREV or NEXT (FIRST or LAST (value, logical), physical) */
typedef struct Navigation
{
	Node *value;
	char *variable; /* NULL for all of them */
	Anchor anchor;
	bool final;
	Node *logical; /* bigint */
	bool next;
	Node *physical; /* bigint */
} Navigation;

typedef struct AggregateKey
{
	Node *expr;
	Oid sortOperator;
	bool nullsFirst;
} AggregateKey;

typedef struct AggregateCall
{
	Oid function;
	Oid type;
	Oid inputCollation;
	char *variable; /* NULL for all of them */
	List *args;
	bool final;
	bool distinct;
	List *order; /* of AggregateKey */
	Node *filter;
} AggregateCall;

/* The keywords of MARKER_PART. */
typedef enum PartKind
{
	PART_SKIP,
	PART_WITHIN,
	PART_SUBSET,
	PART_DEFINE,
	PART_FINAL,
	PART_DISTINCT,
	PART_ORDER,
	PART_FILTER
} PartKind;

/* The stored spellings; NULL after the last. */
extern const char *const rpr_value_names[];
extern const char *const rpr_anchor_names[];
extern const char *const rpr_step_names[];
extern const char *const rpr_part_names[];

/* catalog.c */
extern MarkerKind rpr_function_kind(Oid function);
extern MarkerKind rpr_marker_kind(const Node *node);
extern Oid rpr_marker_function(Oid schema, MarkerKind kind, int nargs);
extern bool rpr_contains_marker(Node *node, MarkerKind kind);

/* build.c; "schema" is the extension's */
extern Node *rpr_make_text(const char *text);
extern Node *rpr_make_offset(int64 offset);
extern Node *rpr_mark_value(Oid schema, WindowFunc *call, const MarkedValue *value);
extern Node *rpr_mark_clause(Oid schema, const PatternClause *clause, int location);
extern Node *rpr_mark_navigation(Oid schema, const Navigation *navigation, int location);
extern Node *rpr_mark_aggregate(Oid schema, const AggregateCall *call, int location);
extern Node *rpr_mark_function(Oid schema, MarkerKind kind, int location);

/* functions.c */
extern void rpr_begin_estimates(Query *query);
extern void rpr_end_estimates(void *query);
extern List *rpr_written_partition_keys(const WindowClause *window);

/* read.c; each rpr_read function raises an error if the call is malformed */
extern void rpr_malformed(const char *detail) pg_attribute_cold;
extern MarkedValue rpr_read_value(const WindowFunc *call);
extern bool rpr_is_match_value(const Node *node);
extern char *rpr_read_pattern(const Node *clause);
extern PatternClause *rpr_read_clause(const Node *clause);
extern Navigation rpr_read_navigation(const Node *call);
extern AggregateCall rpr_read_aggregate(const Node *call);

/* verify.c */
extern void rpr_verify_fixed(Node *node);
extern PatternClause *rpr_verify_window(List *calls, Node **clauseCall);

/* locality.c */
extern bool rpr_is_zero(const Node *offset);
extern bool rpr_anchors_at_tested_row(const PatternClause *clause,
									  const Navigation *navigation, const char *defined);

#endif /* RPR_MARKER_H */
