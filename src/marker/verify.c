/*-------------------------------------------------------------------------
 *
 * verify.c
 *	  Checks, when a query is planned, that its markers fit together.
 *
 * What src/syntax builds always passes.  The executor relies on all that is checked
 * here, so this is what stands between a marker written by hand and a crash.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_oper.h"
#include "utils/syscache.h"

#include "compat.h"
#include "marker.h"

/* Where an expression stands. */
typedef struct Place
{
	const PatternClause *clause;
	bool inCondition;
	bool inFrameValue;
	bool nested; /* inside a navigation or an aggregate */
} Place;

static bool verify_expression(Node *node, Place *place);

static bool
has_marker(Node *node, void *unused)
{
	return node != NULL && (rpr_marker_kind(node) != MARKER_NONE ||
							expression_tree_walker(node, has_marker, unused));
}

/* An offset, a limit or the end of a frame is evaluated once, without a row. */
void
rpr_verify_fixed(Node *node)
{
	if (has_marker(node, NULL) || contain_var_clause(node) || contain_agg_clause(node))
		rpr_malformed("An offset or a limit depends on the rows.");
}

/* Check the head of a navigation or an aggregate; return the place inside it. */
static Place
enter(const Place *place, char *variable, bool final)
{
	Place inside = *place;

	if (place->nested)
		rpr_malformed("Navigations and aggregates are nested.");
	if (place->inCondition && final)
		rpr_malformed("A condition asks for a final value.");
	if (variable != NULL)
		rpr_require_variable(place->clause, rpr_make_item(variable, -1), NULL);
	inside.nested = true;
	return inside;
}

static void
verify_navigation(Navigation navigation, const Place *place)
{
	Place inside = enter(place, navigation.variable, navigation.final);

	if (navigation.anchor != ANCHOR_NTH)
		rpr_verify_fixed(navigation.logical);
	else if (place->inFrameValue)
		verify_expression(navigation.logical, &inside);
	else
		rpr_malformed("Only a window function can ask for the nth row.");
	rpr_verify_fixed(navigation.physical);
	verify_expression(navigation.value, &inside);
}

/* Would the parser have passed these arguments to the aggregate as they are? */
static bool
fits_signature(const AggregateCall *call)
{
	Oid actual[FUNC_MAX_ARGS];
	Oid declared[FUNC_MAX_ARGS];
	Oid *signature;
	int length;
	int nargs = list_length(call->args);
	Oid type = get_func_signature(call->function, &signature, &length);

	if (get_func_variadictype(call->function) == ANYOID ? nargs < length
														: nargs != length)
		return false;
	for (int i = 0; i < nargs; i++)
	{
		actual[i] = exprType(list_nth(call->args, i));
		declared[i] = signature[Min(i, length - 1)];
	}
	if (!check_generic_type_consistency(actual, declared, nargs))
		return false;

	type = enforce_generic_type_consistency(actual, declared, nargs, type, false);
	for (int i = 0; i < nargs; i++)
		if (declared[i] == INTERNALOID ||
			(declared[i] != ANYOID && !IsBinaryCoercible(actual[i], declared[i])))
			return false;
	return type == call->type && type != INTERNALOID;
}

static bool
is_plain_aggregate(Oid function)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(function));
	bool plain;

	if (!HeapTupleIsValid(tuple))
		return false;
	plain = ((Form_pg_aggregate) GETSTRUCT(tuple))->aggkind == AGGKIND_NORMAL;
	ReleaseSysCache(tuple);
	return plain;
}

static void
verify_aggregate(AggregateCall call, const Place *place)
{
	Place inside = enter(place, call.variable, call.final);
	ListCell *cell;

	if (!is_plain_aggregate(call.function))
		rpr_malformed("The function of an aggregate is not a plain aggregate.");
	if (!fits_signature(&call))
		rpr_malformed("The arguments or the result do not have the aggregate's types.");
	if (call.args == NIL && (call.distinct || call.order != NIL))
		rpr_malformed("An aggregate without arguments sorts them.");
	if (list_length(call.args) + list_length(call.order) > MaxTupleAttributeNumber)
		rpr_malformed("An aggregate has too many sort keys.");

	foreach(cell, call.order)
	{
		const AggregateKey *key = lfirst(cell);
		Oid family;
		Oid type;
		bool descending;

		if (!rpr_ordering_operator(key->sortOperator, &family, &type, &descending) ||
			!IsBinaryCoercible(exprType(key->expr), type))
			rpr_malformed("The operator of a sort key does not order its type.");
		verify_expression(key->expr, &inside);
	}
	verify_expression((Node *) call.args, &inside);
	verify_expression(call.filter, &inside);
}

static bool
verify_expression(Node *node, Place *place)
{
	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	switch (rpr_marker_kind(node))
	{
		case MARKER_NONE:
			return expression_tree_walker(node, verify_expression, place);
		case MARKER_ROW:
			verify_navigation(rpr_read_navigation(node), place);
			break;
		case MARKER_AGGREGATE:
			verify_aggregate(rpr_read_aggregate(node), place);
			break;
		case MARKER_MATCH_NUMBER:
			if (clause_is_window(place->clause))
				rpr_malformed("A window asks for the match number.");
			break;
		case MARKER_CLASSIFIER:
			if (!place->nested)
				rpr_malformed(
					"A classifier stands outside every navigation and aggregate.");
			break;
		default:
			rpr_malformed(
				"A marker stands inside an expression that it cannot be part of.");
	}
	return false;
}

static PatternClause *
verify_clause(const Node *call)
{
	PatternClause *clause = rpr_read_clause(call);
	Place place = {.clause = clause, .inCondition = true};
	ListCell *cell;

	rpr_set_pattern(clause, rpr_parse_stored_pattern(rpr_read_pattern(call)));
	rpr_check_clause(clause, NULL);
	foreach(cell, clause->definitions)
		verify_expression(((ClauseItem *) lfirst(cell))->expr, &place);
	rpr_verify_fixed(clause->within);
	rpr_check_lookarounds(clause, NULL);
	return clause;
}

/* Has the planner made something of this that no copy of it would equal? */
static bool
has_subplan(Node *node, void *unused)
{
	return node != NULL &&
		   (IsA(node, SubPlan) ||
			(IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC) ||
			IsA(node, PlaceHolderVar) ||
			expression_tree_walker(node, has_subplan, unused));
}

static bool
same_clause(Node *a, Node *b)
{
	return equal(a, b) || (has_subplan(a, NULL) && has_subplan(b, NULL) &&
						   strcmp(rpr_read_pattern(a), rpr_read_pattern(b)) == 0);
}

/* Check all the calls of one window; return its clause, both read and as a call. */
PatternClause *
rpr_verify_window(List *calls, Node **clauseCall)
{
	PatternClause *clause;
	ListCell *cell;

	*clauseCall = NULL;
	foreach(cell, calls)
	{
		MarkedValue value = rpr_read_value(lfirst(cell));

		if (*clauseCall == NULL)
			*clauseCall = value.clause;
		else if (value.clause != NULL && !same_clause(*clauseCall, value.clause))
			rpr_malformed("The calls of one window have different clauses.");
	}
	if (*clauseCall == NULL)
		rpr_malformed("No call of a window has its clause.");
	clause = verify_clause(*clauseCall);

	foreach(cell, calls)
	{
		MarkedValue value = rpr_read_value(lfirst(cell));
		Place place = {.clause = clause, .inFrameValue = value.kind == VALUE_FRAME};

		if (value.kind == (clause_is_window(clause) ? VALUE_MATCH : VALUE_FRAME))
			rpr_malformed("A value belongs to the other form of clause.");
		verify_expression(value.value, &place);
	}
	return clause;
}
