/*-------------------------------------------------------------------------
 *
 * aggregate.h
 *	  Any aggregate of the catalog, applied to rows of a match.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_AGGREGATE_H
#define RPR_AGGREGATE_H

#include "utils/fmgroids.h"

#include "evaluate.h"

/* What is needed to call an aggregate's functions. */
typedef struct Aggregate
{
	AggregateCall call;
	Operand *filter;

	/* Its arguments, then its ORDER BY keys; and what they were at the last row. */
	int ninputs;
	Operand **inputs;
	TupleDesc inputTypes; /* has one more column, for the row's number */
	Datum *values;
	bool *nulls;

	FmgrInfo transition;
	FunctionCallInfo transitionCall;
	FmgrInfo final; /* fn_oid is invalid if there is none */
	int nfinalArgs;
	bool finalChangesState;
	WindowAggState *context; /* what AggCheckCallContext() asks for */

	Oid stateType;
	int16 stateLength;
	bool stateByValue;
	Datum initialState;
	bool initialIsNull;
	int16 resultLength;
	bool resultByValue;
} Aggregate;

/* All zeros before the first row. */
typedef struct AggregateState
{
	Datum value;
	bool isnull;
	bool initialized;
	bool hasInput; /* has a strict transition function had a row? */
} AggregateState;

/* An aggregate over a sequence of rows, with DISTINCT and ORDER BY. */
typedef struct Accumulator Accumulator;

/* aggregate.c */
extern Aggregate *rpr_aggregate_create(Evaluator *ev, const AggregateCall *call);
extern void rpr_aggregate_set_transition(Aggregate *agg, Oid function, Oid stateType);
extern bool rpr_aggregate_read_inputs(Aggregate *agg, Evaluator *ev);
extern void rpr_describe_inputs(const Aggregate *agg, StringInfo out);
extern void rpr_aggregate_advance(Aggregate *agg, AggregateState *state,
								  MemoryContext context);
extern Datum rpr_aggregate_finish(Aggregate *agg, AggregateState *state,
								  MemoryContext context, bool *isnull);

/* accumulate.c */
extern Accumulator *rpr_accumulator_create(Aggregate *agg, bool running);
extern void rpr_accumulator_reset(Accumulator *acc);
extern bool rpr_accumulator_is_spent(const Accumulator *acc);
extern void rpr_accumulate(Accumulator *acc, Evaluator *ev);
extern Datum rpr_accumulator_result(Accumulator *acc, Evaluator *ev, bool *isnull);

/* tally.c */
extern int rpr_add_tally(Evaluator *ev, Aggregate *count);
extern int64 rpr_tally_rows(Evaluator *ev, int number, int64 start, int64 end);
extern void rpr_forget_tallies(Evaluator *ev, int64 row);

/* replay.c */
extern Operand *rpr_compile_replayed_aggregate(Evaluator *ev, Aggregate *agg);

/* Does it just count rows? */
static inline bool
is_count_of_rows(const AggregateCall *call)
{
	return call->function == F_COUNT_ && call->filter == NULL;
}

#endif /* RPR_AGGREGATE_H */
