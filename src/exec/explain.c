/*-------------------------------------------------------------------------
 *
 * explain.c
 *	  EXPLAIN for the RowPattern node.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/ruleutils.h"

#include "compat.h"
#include "deparse.h"
#include "node.h"

static const CustomScan *
scan_of(const PatternState *state)
{
	return (const CustomScan *) state->css.ss.ps.plan;
}

static void
explain_list(const char *label, List *texts, ExplainState *es)
{
	if (texts != NIL)
		ExplainPropertyList(label, texts, es);
}

static List *
describe_subsets(const PatternClause *clause)
{
	List *texts = NIL;
	ListCell *cell;
	ListCell *member;

	foreach(cell, clause->subsets)
	{
		const ClauseItem *subset = lfirst(cell);
		StringInfo out = makeStringInfo();

		appendStringInfo(out, "%s = (", rpr_quote_variable(subset->name));
		foreach(member, subset->members)
			appendStringInfo(out, "%s%s",
							 rpr_quote_variable(((ClauseItem *) lfirst(member))->name),
							 lnext(subset->members, member) != NULL ? ", " : ")");
		texts = lappend(texts, out->data);
	}
	return texts;
}

static List *
describe_definitions(const PatternState *state, List *context)
{
	List *texts = NIL;
	ListCell *cell;

	foreach(cell, state->clause->definitions)
	{
		const ClauseItem *definition = lfirst(cell);

		texts = lappend(texts,
						psprintf("%s AS %s", rpr_quote_variable(definition->name),
								 rpr_deparse(scan_of(state), definition->expr, context)));
	}
	return texts;
}

/* The values follow the input's columns in the scan tuple, which has their names. */
static List *
describe_measures(PatternState *state, List *context)
{
	const PatternPlan *plan = &state->plan;
	const List *columns = scan_of(state)->custom_scan_tlist;
	int first = ExecGetResultType(outerPlanState(state))->natts;
	List *texts = NIL;

	for (int i = 0; i < list_length(plan->values); i++)
	{
		Node *name = (Node *) list_nth_node(TargetEntry, columns, first + i)->expr;

		if (list_nth_int(plan->valueKinds, i) == VALUE_MEASURE)
			texts = lappend(
				texts,
				psprintf("%s AS %s",
						 rpr_deparse(scan_of(state), list_nth(plan->values, i), context),
						 deparse_expression(name, context, false, false)));
	}
	return texts;
}

static const char *
describe_frame_end(const PatternState *state, List *context)
{
	Node *end = state->plan.frameEnd;
	const Const *constant = (Const *) end;

	if (end == NULL)
		return "UNBOUNDED FOLLOWING";
	if (rpr_is_zero(end))
		return "CURRENT ROW";
	if (IsA(end, Const) && !constant->constisnull)
		return psprintf(INT64_FORMAT " FOLLOWING", DatumGetInt64(constant->constvalue));
	return psprintf("%s FOLLOWING", rpr_deparse(scan_of(state), end, context));
}

static void
explain_clause(PatternState *state, List *context, ExplainState *es)
{
	const PatternClause *clause = state->clause;
	const char *output = rpr_output_names[clause->output];
	const char *skip = rpr_skip_names[clause->skip];

	if (es->verbose)
		explain_list("Measures", describe_measures(state, context), es);
	if (clause_is_window(clause))
		ExplainPropertyText("Frame",
							psprintf("ROWS BETWEEN CURRENT ROW AND %s %s",
									 describe_frame_end(state, context), output),
							es);
	else
		ExplainPropertyText("Rows Per Match", output, es);
	if (clause->skipTarget != NULL)
		skip = psprintf("%s %s", skip, rpr_quote_variable(clause->skipTarget->name));
	ExplainPropertyText("After Match Skip", skip, es);
	ExplainPropertyText("Pattern", rpr_read_pattern(state->plan.clause), es);
	if (clause->within != NULL)
		ExplainPropertyText("Within",
							rpr_deparse(scan_of(state), clause->within, context), es);
	explain_list("Subset", describe_subsets(clause), es);
	explain_list("Define", describe_definitions(state, context), es);
}

static void
explain_engine(const PatternState *state, ExplainState *es)
{
	List *nonlinear = NIL;

	for (int i = 0; i < state->plan.pattern.nvariables; i++)
		if (state->kinds[i] == CONDITION_HISTORY)
			nonlinear = lappend(
				nonlinear, pstrdup(rpr_quote_variable(state->plan.pattern.variables[i])));
	ExplainPropertyText("Engine", state->engine == ENGINE_NFA ? "nfa" : "backtrack", es);
	explain_list("Non-linear Conditions", nonlinear, es);
}

/* A variable without a condition is never tested. */
static void
explain_variables(const PatternState *state, const PatternStats *stats, ExplainState *es)
{
	ExplainOpenGroup("Variables", "Variables", false, es);
	for (int i = 0; i < state->plan.pattern.nvariables; i++)
	{
		const char *name = state->plan.pattern.variables[i];
		const VariableStats *variable = &stats->variables[i];

		if (es->format == EXPLAIN_FORMAT_TEXT)
		{
			ExplainPropertyText(psprintf("Variable %s", rpr_quote_variable(name)),
								state->kinds[i] == CONDITION_NONE
									? "always holds"
									: psprintf("tested=" INT64_FORMAT
											   " held=" INT64_FORMAT,
											   variable->tested, variable->held),
								es);
			continue;
		}
		ExplainOpenGroup("Variable", NULL, true, es);
		ExplainPropertyText("Name", name, es);
		ExplainPropertyBool("Always Holds", state->kinds[i] == CONDITION_NONE, es);
		ExplainPropertyInteger("Tested", NULL, variable->tested, es);
		ExplainPropertyInteger("Held", NULL, variable->held, es);
		ExplainCloseGroup("Variable", NULL, true, es);
	}
	ExplainCloseGroup("Variables", "Variables", false, es);
}

static void
explain_stats(PatternState *state, ExplainState *es)
{
	const PatternStats *stats = rpr_stats_total(state);

	ExplainPropertyInteger("Matches", NULL, stats->matches, es);
	ExplainPropertyInteger("Steps", NULL, stats->matcher.steps, es);
	ExplainPropertyInteger("Peak States", NULL, stats->matcher.peakStates, es);
	ExplainPropertyInteger("Peak Memory", "kB", (stats->memory + 1023) / 1024, es);
	if (stats->disk > 0 || es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyInteger("Peak Disk", "kB", stats->disk / 1024, es);
	explain_variables(state, stats, es);
}

void
rpr_explain_pattern(CustomScanState *node, List *ancestors, ExplainState *es)
{
	PatternState *state = (PatternState *) node;

	rpr_explain_keys(&node->ss.ps, state->plan.partitionKeys, state->plan.sortKeys,
					 ancestors, es);
	explain_clause(state,
				   set_deparse_context_plan(es->deparse_cxt, node->ss.ps.plan, ancestors),
				   es);
	explain_engine(state, es);
	if (es->analyze)
		explain_stats(state, es);
}
