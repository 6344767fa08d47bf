/*-------------------------------------------------------------------------
 *
 * trace.h
 *	  Has the pattern nodes of a plan report their steps.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_TRACE_H
#define RPR_TRACE_H

#include "nodes/execnodes.h"
#include "utils/tuplestore.h"

/* Call this between ExecutorStart() and ExecutorRun(); the rows are of type rpr_step. */
extern void rpr_trace_plan(PlanState *plan, Tuplestorestate *steps, TupleDesc descriptor);

#endif /* RPR_TRACE_H */
