/*-------------------------------------------------------------------------
 *
 * node.h
 *	  The state of a RowPattern plan node, shared by the files that run it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_NODE_H
#define RPR_NODE_H

#include "commands/explain.h"
#include "storage/spin.h"

#include "evaluate.h"
#include "planned.h"
#include "trace.h"

typedef struct VariableStats
{
	int64 tested;
	int64 held;
} VariableStats;

typedef struct PatternStats
{
	int64 matches;
	MatchStats matcher;
	int64 memory; /* bytes */
	int64 disk;
	VariableStats variables[FLEXIBLE_ARRAY_MEMBER];
} PatternStats;

/* The WITHIN limit, as a RANGE frame would apply it. */
typedef struct Within
{
	Operand *operand;
	Datum limit;
	MemoryContext context; /* holds the limit */
	int column;
	Oid collation;
	bool descending;
	FmgrInfo inRange;
} Within;

/* A column of the row that the node makes. */
typedef struct OutputColumn
{
	Operand *operand;
	int target;		/* index in the slot */
	bool isMeasure; /* if not, it reads the row being output, and needs no match */
} OutputColumn;

typedef struct PatternState
{
	CustomScanState css;
	PatternPlan plan;
	PatternClause *clause;
	MemoryContext context;
	Evaluator *ev;
	PatternStats *stats;
	bool started; /* is this scan under way? */

	/* search.c */
	MatchEngine engine;
	ConditionKind *kinds; /* for each variable */
	Operand **conditions;
	Within *within;
	int64 rowsBehind; /* how far before a start row anything reads */
	int64 forgetAt;
	int skipSet;

	/* output.c */
	OutputColumn *columns;
	int ncolumns;
	TupleTableSlot *slot;
	Operand *frameOperand;
	int64 frameRows;
	int64 row;	   /* the next start row; in a window, the next row to output */
	bool mustSkip; /* AFTER MATCH SKIP is yet to be applied to ev->match */
	int64 emitAt;  /* ALL ROWS: the next row of the match to output */
	int64 emitEnd;
	MatchCursor emitCursor;
	int64 covered; /* the rows before this one are matched, or skipped */
	int64 sought;  /* SEEK: no match starts from "row" up to this row, in any frame */
	Match found;   /* SEEK: the match at "sought"; its serial is 0 if unknown */

	/* statistics.c */
	struct SharedStats *shared;
	PatternStats *workerStats;

	struct Tracer *tracer; /* NULL unless traced */
} PatternState;

/* search.c */
extern void rpr_search_init(PatternState *state);
extern void rpr_search_start(PatternState *state);
extern void rpr_search_forget(PatternState *state, int64 row);
extern bool rpr_search(PatternState *state, int64 start, int64 frameEnd);
extern int64 rpr_resume_row(PatternState *state, int64 row);

/* output.c */
extern void rpr_output_init(PatternState *state);
extern void rpr_output_start(PatternState *state);
extern bool rpr_output_next(PatternState *state);

/* statistics.c */
extern PatternStats *rpr_stats_create(const PatternState *state);
extern PatternStats *rpr_stats_total(PatternState *state);
extern Size rpr_stats_estimate(CustomScanState *node, ParallelContext *context);
extern void rpr_stats_share(CustomScanState *node, ParallelContext *context, void *space);
extern void rpr_stats_attach(CustomScanState *node, shm_toc *toc, void *space);
extern void rpr_stats_shutdown(CustomScanState *node);

/* explain.c */
extern void rpr_explain_pattern(CustomScanState *node, List *ancestors, ExplainState *es);

/* trace.c */
extern void rpr_trace_test(void *arg, int variable, int64 row, bool held);
extern void rpr_trace_outcome(PatternState *state, bool matched);

#endif /* RPR_NODE_H */
