/*-------------------------------------------------------------------------
 *
 * call.c
 *	  Evaluates the commonest shapes of expression without the core's interpreter.
 *
 * Most conditions compare two values, or join such comparisons by AND or OR.  Entering
 * the interpreter and being called back for each column costs more than that work.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/transam.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "compat.h"
#include "evaluate.h"

/* A strict built-in operator with two arguments. */
typedef struct OperatorOperand
{
	Operand operand;
	Operand *left;
	Operand *right;
	FmgrInfo function;
	FunctionCallInfo call;
} OperatorOperand;

typedef struct JunctionOperand
{
	Operand operand;
	bool decisive; /* the value that settles it: false for AND, true for OR */
	int length;
	Operand *terms[FLEXIBLE_ARRAY_MEMBER];
} JunctionOperand;

/* Deeper expressions go to the core, which does not recurse when it runs them. */
#define MAX_DEPTH 8

static Datum
evaluate_operator(Operand *operand, Evaluator *ev, bool *isnull)
{
	OperatorOperand *self = (OperatorOperand *) operand;
	FunctionCallInfo call = self->call;
	Datum result;

	call->args[0].value = evaluate(self->left, ev, &call->args[0].isnull);
	call->args[1].value = evaluate(self->right, ev, &call->args[1].isnull);
	if (call->args[0].isnull || call->args[1].isnull)
		return null_value(isnull);
	call->isnull = false;
	result = FunctionCallInvoke(call);
	*isnull = call->isnull;
	return result;
}

/* Built-in functions are the ones that track_functions does not count. */
static Operand *
compile_operator(Evaluator *ev, OpExpr *expr)
{
	OperatorOperand *self;

	if (list_length(expr->args) != 2 || expr->opfuncid >= FirstGenbkiObjectId ||
		!func_strict(expr->opfuncid))
		return NULL;
	rpr_check_execute(expr->opfuncid, GetUserId());

	self = palloc0(sizeof(OperatorOperand));
	self->operand.evaluate = evaluate_operator;
	self->left = rpr_compile_operand(ev, linitial(expr->args));
	self->right = rpr_compile_operand(ev, lsecond(expr->args));
	fmgr_info(expr->opfuncid, &self->function);
	fmgr_info_set_expr((Node *) expr, &self->function);
	self->call = palloc0(SizeForFunctionCallInfo(2));
	InitFunctionCallInfoData(*self->call, &self->function, 2, expr->inputcollid, NULL,
							 NULL);
	return &self->operand;
}

static Datum
evaluate_junction(Operand *operand, Evaluator *ev, bool *isnull)
{
	JunctionOperand *self = (JunctionOperand *) operand;
	bool unknown = false;

	for (int i = 0; i < self->length; i++)
	{
		Datum value = evaluate(self->terms[i], ev, isnull);

		if (*isnull)
			unknown = true;
		else if (DatumGetBool(value) == self->decisive)
			return value;
	}
	*isnull = unknown;
	return BoolGetDatum(!self->decisive);
}

static Operand *
compile_junction(Evaluator *ev, const BoolExpr *expr)
{
	JunctionOperand *self = palloc(offsetof(JunctionOperand, terms) +
								   list_length(expr->args) * sizeof(Operand *));

	self->operand.evaluate = evaluate_junction;
	self->decisive = expr->boolop == OR_EXPR;
	self->length = list_length(expr->args);
	for (int i = 0; i < self->length; i++)
		self->terms[i] = rpr_compile_operand(ev, list_nth(expr->args, i));
	return &self->operand;
}

static bool
is_deeper(Node *node, const int *levels)
{
	int below = *levels - 1;

	return node != NULL && (below < 0 || expression_tree_walker(node, is_deeper, &below));
}

/* An operand for an expression of these shapes; NULL for any other. */
Operand *
rpr_compile_call(Evaluator *ev, Node *expr)
{
	int levels = 2 * MAX_DEPTH;

	if (is_deeper(expr, &levels))
		return NULL;
	if (IsA(expr, OpExpr))
		return compile_operator(ev, (OpExpr *) expr);
	if (is_andclause(expr) || is_orclause(expr))
		return compile_junction(ev, (BoolExpr *) expr);
	return NULL;
}
