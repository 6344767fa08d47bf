/*-------------------------------------------------------------------------
 *
 * clause.h
 *	  A pattern clause of either form, and the rules that it must keep.
 *
 * The same structure holds a clause as it was read from the text, with raw
 * expressions, and as it is read back from markers, with analysed ones.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_CLAUSE_H
#define RPR_CLAUSE_H

#include "nodes/primnodes.h"

#include "pattern.h"

#define RPR_MAX_SUBSETS 1000

typedef enum OutputMode
{
	OUTPUT_ONE_ROW,
	OUTPUT_SHOW_EMPTY,
	OUTPUT_OMIT_EMPTY,
	OUTPUT_WITH_UNMATCHED,
	OUTPUT_WINDOW_INITIAL,
	OUTPUT_WINDOW_SEEK
} OutputMode;

typedef enum SkipMode
{
	SKIP_PAST_LAST_ROW,
	SKIP_TO_NEXT_ROW,
	SKIP_TO_FIRST,
	SKIP_TO_LAST
} SkipMode;

/* A variable, a subset, a definition or a measure. */
typedef struct ClauseItem
{
	char *name;
	int location;  /* of the name; -1 if unknown */
	Node *expr;	   /* of a definition or a measure */
	List *members; /* of a subset: ClauseItems */
} ClauseItem;

typedef struct PatternClause
{
	ASTNode *pattern;
	List *variables; /* those of the pattern; their places are their numbers */
	List *subsets;
	List *definitions;
	OutputMode output;
	SkipMode skip;
	ClauseItem *skipTarget; /* for SKIP_TO_FIRST and SKIP_TO_LAST */
	Node *within;
} PatternClause;

/* How the clause spells them; NULL after the last. */
extern const char *const rpr_output_names[];
extern const char *const rpr_skip_names[];

/*
 * clause.c.  "text" is where locations point, for cursors; it is NULL for a clause that
 * was read from markers.
 */
extern ClauseItem *rpr_make_item(char *name, int location);
extern ClauseItem *rpr_find_item(const List *items, const char *name);
extern void rpr_set_pattern(PatternClause *clause, ASTNode *pattern);
extern bool rpr_is_variable(const PatternClause *clause, const char *name);
extern Bitmapset *rpr_variable_set(const PatternClause *clause, const char *name);
extern int rpr_suggest(const List *items, const char *name);
extern void rpr_require_variable(const PatternClause *clause, const ClauseItem *use,
								 const char *text);
extern void rpr_check_clause(const PatternClause *clause, const char *text);

/* locality.c */
extern bool rpr_condition_is_local(const PatternClause *clause,
								   const ClauseItem *definition);
extern void rpr_check_lookarounds(const PatternClause *clause, const char *text);

/* limit.c */
extern Oid rpr_within_type(Oid sortOperator, Oid keyType, Oid limitType, const char *text,
						   int location);
extern Oid rpr_within_function(Oid sortOperator, Oid limitType, bool *descending);
extern void rpr_check_within(Oid type, Datum value, bool isnull, const char *text,
							 int location);
extern int64 rpr_check_offset(Datum value, bool isnull, const char *text, int location);

static inline bool
clause_is_window(const PatternClause *clause)
{
	return clause->output == OUTPUT_WINDOW_INITIAL ||
		   clause->output == OUTPUT_WINDOW_SEEK;
}

#endif /* RPR_CLAUSE_H */
