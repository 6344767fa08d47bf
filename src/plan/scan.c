/*-------------------------------------------------------------------------
 *
 * scan.c
 *	  What our paths and plan nodes have in common.
 *
 * Each has one input, and a scan tuple that begins with the input's columns.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"

#include "compat.h"
#include "plan.h"

CustomPath *
rpr_make_path(RelOptInfo *rel, Path *input, PathTarget *target,
			  const CustomPathMethods *methods)
{
	CustomPath *path = makeNode(CustomPath);

	path->path.pathtype = T_CustomScan;
	path->path.parent = rel;
	path->path.pathtarget = target;
	path->path.parallel_safe = rel->consider_parallel && input->parallel_safe;
	path->path.parallel_workers = input->parallel_workers;
	rpr_inherit_disabled(&path->path, input);
	path->custom_paths = list_make1(input);
	path->methods = methods;
	return path;
}

CustomScan *
rpr_make_scan(Plan *input, List *targetList, const CustomScanMethods *methods)
{
	CustomScan *scan = makeNode(CustomScan);

	scan->scan.plan.targetlist = targetList;
	outerPlan(scan) = input;
	scan->custom_scan_tlist = copyObject(input->targetlist);
	scan->methods = methods;
	return scan;
}

static bool
is_same_in_all_rows(Node *expr)
{
	return is_pseudo_constant_clause(expr) && !contain_subplans(expr) &&
		   !contain_agg_clause(expr) && !contain_window_function(expr) &&
		   !expression_returns_set(expr);
}

/*
 * The planner replaces any expression that the scan tuple has by that column.  With a key
 * such as $1, a $1 in an offset or in a measure of an empty match would then need a row
 * where there is none.  So relabel such keys, to keep them from being recognised.
 */
void
rpr_hide_fixed_columns(const PlannerInfo *root, CustomScan *scan)
{
	ListCell *cell;

	/* Grouping sets make any key null in some rows. */
	if (root->parse->groupingSets != NIL)
		return;
	foreach(cell, scan->custom_scan_tlist)
	{
		TargetEntry *column = lfirst_node(TargetEntry, cell);
		Node *expr = (Node *) column->expr;

		if (!IsA(expr, Const) && is_same_in_all_rows(expr))
			column->expr =
				(Expr *) makeRelabelType(column->expr, exprType(expr), exprTypmod(expr),
										 exprCollation(expr), COERCE_IMPLICIT_CAST);
	}
}

/* The name of the query's column that is this window call, or else a plain word. */
static char *
name_call(const PlannerInfo *root, Expr *call)
{
	ListCell *cell;

	foreach(cell, root->processed_tlist)
	{
		const TargetEntry *column = lfirst_node(TargetEntry, cell);
		const Expr *expr = IsA(column->expr, RelabelType)
							   ? ((RelabelType *) column->expr)->arg
							   : column->expr;

		if (column->resname != NULL && equal(expr, call))
			return column->resname;
	}
	return rpr_marker_kind((Node *) call) == MARKER_VALUE
			   ? "measure"
			   : get_func_name(castNode(WindowFunc, call)->winfnoid);
}

/*
 * Add a window's calls to the scan tuple.
 *
 * The planner finds a column there by its expression, but EXPLAIN prints the first entry
 * with the column's number.  It would print a marker in full, and since version 18 cannot
 * print any window call away from its WindowAgg.  So each call's place goes to a column
 * of a range table entry that only gives names, and the call follows at the end with the
 * same number.
 */
void
rpr_add_window_columns(PlannerInfo *root, CustomScan *scan, List *calls)
{
	RangeTblEntry *names = makeNode(RangeTblEntry);
	List *moved = NIL;
	ListCell *cell;

	names->rtekind = RTE_RESULT;
	names->eref = makeAlias("pattern", NIL);
	root->parse->rtable = lappend(root->parse->rtable, names);

	foreach(cell, calls)
		scan->custom_scan_tlist = lappend(
			scan->custom_scan_tlist,
			makeTargetEntry(lfirst(cell),
							(AttrNumber) (list_length(scan->custom_scan_tlist) + 1), NULL,
							false));

	foreach(cell, scan->custom_scan_tlist)
	{
		TargetEntry *column = lfirst_node(TargetEntry, cell);
		Node *call = (Node *) column->expr;

		if (!IsA(call, WindowFunc))
			continue;
		names->eref->colnames =
			lappend(names->eref->colnames, makeString(name_call(root, column->expr)));
		moved = lappend(moved, flatCopyTargetEntry(column));
		column->expr = (Expr *) makeVar(list_length(root->parse->rtable),
										(AttrNumber) list_length(moved), exprType(call),
										exprTypmod(call), exprCollation(call), 0);
	}
	scan->custom_scan_tlist = list_concat(scan->custom_scan_tlist, moved);
}
