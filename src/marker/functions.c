/*-------------------------------------------------------------------------
 *
 * functions.c
 *	  The bodies of the marker functions, and their planner support.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "fmgr.h"
#include "nodes/pathnodes.h"
#include "nodes/supportnodes.h"

#include "compat.h"
#include "marker.h"

PG_FUNCTION_INFO_V1(rpr_marker);
PG_FUNCTION_INFO_V1(rpr_marker_support);

/* The plan node evaluates markers itself, so a call that gets here is out of place. */
Datum
rpr_marker(PG_FUNCTION_ARGS)
{
	rpr_malformed("A marker was called outside the window of a pattern.");
	PG_RETURN_NULL();
}

/* The planner's search for parallel-unsafe functions cannot see into a regprocedure. */
static void
notice_unsafe_aggregate(PlannerGlobal *glob, const FuncExpr *call)
{
	const Const *function = lsecond(call->args);

	if (IsA(function, Const) && !function->constisnull &&
		get_func_name(DatumGetObjectId(function->constvalue)) != NULL &&
		func_parallel(DatumGetObjectId(function->constvalue)) == PROPARALLEL_UNSAFE)
	{
		glob->maxParallelHazard = PROPARALLEL_UNSAFE;
		glob->parallelModeOK = glob->parallelModeNeeded = false;
	}
}

/*
 * Being called is the main point: it loads the library, and so installs the planner hook,
 * when a new connection reads a stored view.
 */
Datum
rpr_marker_support(PG_FUNCTION_ARGS)
{
	const SupportRequestSimplify *request =
		(SupportRequestSimplify *) PG_GETARG_POINTER(0);

	if (IsA(request, SupportRequestSimplify) && request->root != NULL &&
		request->root->glob != NULL &&
		rpr_function_kind(request->fcall->funcid) == MARKER_AGGREGATE)
		notice_unsafe_aggregate(request->root->glob, request->fcall);
	PG_RETURN_POINTER(NULL);
}
