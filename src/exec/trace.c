/*-------------------------------------------------------------------------
 *
 * trace.c
 *	  Turns the matcher's steps into the rows of rpr_trace().
 *
 * Only the clauses written in the traced text report.  One inside a view may read rows
 * that the view's user must not see.  The two are told apart by the clause's location,
 * which a stored query has lost.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "node.h"

/* The columns of rpr_step; each row is followed by its sort key. */
enum
{
	STEP_NUMBER,
	STEP_CLAUSE,
	STEP_PARTITION,
	STEP_START_ROW,
	STEP_START_KEY,
	STEP_TESTED_ROW,
	STEP_TESTED_KEY,
	STEP_VARIABLE,
	STEP_HELD,
	STEP_OUTCOME,
	STEP_FURTHEST_ROW,
	STEP_FURTHEST_KEY,
	STEP_COLUMNS
};

typedef struct Trace
{
	Tuplestorestate *steps;
	TupleDesc descriptor;
	int64 count;
	List *nodes;
} Trace;

/* Keys, and how to print them. */
typedef struct KeyList
{
	int length;
	int *columns; /* of the row buffer */
	FmgrInfo *outputs;
} KeyList;

typedef struct Tracer
{
	Trace *trace;
	int clause;
	KeyList partitionKeys;
	KeyList sortKeys;
	int64 *lastTests; /* by variable and answer: this attempt's last row reported */
} Tracer;

typedef struct Step
{
	Datum values[STEP_COLUMNS];
	bool nulls[STEP_COLUMNS];
} Step;

static void
set_value(Step *step, int column, Datum value)
{
	step->values[column] = value;
	step->nulls[column] = false;
}

/* One key as it is; several with commas between, and a NULL among them spelt out. */
static void
set_keys(Step *step, int column, const KeyList *keys, RowBuffer *rows, int64 row)
{
	StringInfo out = makeStringInfo();

	for (int i = 0; i < keys->length; i++)
	{
		bool isnull;
		Datum value = rows_value(rows, row, keys->columns[i], &isnull);

		if (isnull && keys->length == 1)
			return;
		appendStringInfo(out, "%s%s", i > 0 ? ", " : "",
						 isnull ? "NULL" : OutputFunctionCall(&keys->outputs[i], value));
	}
	if (keys->length > 0)
		set_value(step, column, CStringGetTextDatum(out->data));
}

/* A row's number in its partition, from 1, and its sort key if it exists. */
static void
set_row(Step *step, int column, PatternState *state, int64 row)
{
	RowBuffer *rows = state->ev->rows;

	set_value(step, column, Int64GetDatum(row - rows->first + 1));
	if (rows_have(rows, row))
		set_keys(step, column + 1, &state->tracer->sortKeys, rows, row);
}

static Step
begin_step(PatternState *state)
{
	Tracer *tracer = state->tracer;
	Step step = {0};

	memset(step.nulls, true, sizeof(step.nulls));
	set_value(&step, STEP_NUMBER, Int64GetDatum(++tracer->trace->count));
	set_value(&step, STEP_CLAUSE, Int32GetDatum(tracer->clause));
	set_keys(&step, STEP_PARTITION, &tracer->partitionKeys, state->ev->rows,
			 state->ev->match.start);
	set_row(&step, STEP_START_ROW, state, state->ev->match.start);
	return step;
}

static void
put_step(const Trace *trace, Step *step)
{
	tuplestore_putvalues(trace->steps, trace->descriptor, step->values, step->nulls);
}

/* Several threads may ask the same question and get the same answer: that is one step. */
void
rpr_trace_test(void *arg, int variable, int64 row, bool held)
{
	PatternState *state = arg;
	int64 *last = &state->tracer->lastTests[2 * variable + held];
	MemoryContext caller;
	Step step;

	if (*last == row)
		return;
	*last = row;

	caller = begin_evaluation(state->ev);
	step = begin_step(state);
	set_row(&step, STEP_TESTED_ROW, state, row);
	set_value(&step, STEP_VARIABLE, state->ev->labels[variable]);
	set_value(&step, STEP_HELD, BoolGetDatum(held));
	put_step(state->tracer->trace, &step);
	MemoryContextSwitchTo(caller);
}

void
rpr_trace_outcome(PatternState *state, bool matched)
{
	Evaluator *ev = state->ev;
	MemoryContext caller = begin_evaluation(ev);
	Step step = begin_step(state);
	bool empty = matched && ev->match.end == ev->match.start;
	int variable;

	set_value(&step, STEP_OUTCOME,
			  CStringGetTextDatum(!matched ? "failed"
								  : empty  ? "empty"
										   : "matched"));
	if (!matched)
	{
		set_row(&step, STEP_FURTHEST_ROW, state,
				rpr_furthest_point(ev->matcher, &variable));
		if (variable >= 0)
			set_value(&step, STEP_VARIABLE, ev->labels[variable]);
	}
	else if (!empty)
		set_row(&step, STEP_FURTHEST_ROW, state, ev->match.end - 1);
	put_step(state->tracer->trace, &step);
	MemoryContextSwitchTo(caller);
	memset(state->tracer->lastTests, 0, 2 * sizeof(int64) * ev->pattern->nvariables);
}

static KeyList
keep_keys(PatternState *state, List *keys)
{
	int length = list_length(keys);
	KeyList list = {length, palloc(length * sizeof(int)),
					palloc(length * sizeof(FmgrInfo))};

	for (int i = 0; i < length; i++)
	{
		AttrNumber column = ((PlanKey *) list_nth(keys, i))->column;
		Oid output;
		bool isVarlena;

		list.columns[i] = rpr_rows_add_column(state->ev->rows, column);
		getTypeOutputInfo(
			TupleDescAttr(ExecGetResultType(outerPlanState(state)), column - 1)->atttypid,
			&output, &isVarlena);
		fmgr_info(output, &list.outputs[i]);
	}
	return list;
}

static int
clause_location(const PatternState *state)
{
	return castNode(FuncExpr, state->plan.clause)->location;
}

static bool
find_nodes(PlanState *node, Trace *trace)
{
	if (IsA(node, CustomScanState) &&
		((CustomScan *) node->plan)->methods == &rpr_pattern_methods &&
		clause_location((PatternState *) node) >= 0)
		trace->nodes = list_append_unique_ptr(trace->nodes, node);
	return planstate_tree_walker(node, find_nodes, trace);
}

/* Clauses are numbered in the order of the text; a clause may have several nodes. */
static int
clause_number(const Trace *trace, const PatternState *state)
{
	List *earlier = NIL;
	ListCell *cell;

	foreach(cell, trace->nodes)
		if (clause_location(lfirst(cell)) < clause_location(state))
			earlier = list_append_unique_int(earlier, clause_location(lfirst(cell)));
	return list_length(earlier) + 1;
}

void
rpr_trace_plan(PlanState *plan, Tuplestorestate *steps, TupleDesc descriptor)
{
	Trace *trace = palloc0(sizeof(Trace));
	ListCell *cell;

	trace->steps = steps;
	trace->descriptor = descriptor;
	find_nodes(plan, trace);
	foreach(cell, trace->nodes)
	{
		PatternState *state = lfirst(cell);

		state->tracer = palloc(sizeof(Tracer));
		*state->tracer =
			(Tracer){trace, clause_number(trace, state),
					 keep_keys(state, state->plan.partitionKeys),
					 keep_keys(state, state->plan.sortKeys),
					 palloc0(2 * sizeof(int64) * state->plan.pattern.nvariables)};
	}
}
