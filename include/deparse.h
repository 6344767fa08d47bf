/*-------------------------------------------------------------------------
 *
 * deparse.h
 *	  Shows the parts of our plan nodes as a user would write them.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_DEPARSE_H
#define RPR_DEPARSE_H

#include "compat.h"

extern char *rpr_deparse(const CustomScan *scan, Node *expr, List *context);
extern void rpr_explain_keys(PlanState *node, List *partitionKeys, List *sortKeys,
							 List *ancestors, ExplainState *es);

#endif /* RPR_DEPARSE_H */
