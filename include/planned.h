/*-------------------------------------------------------------------------
 *
 * planned.h
 *	  What the planner hands to the executor in our two plan nodes.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_PLANNED_H
#define RPR_PLANNED_H

#include "nodes/extensible.h"

#include "marker.h"

/* A column of the input that it is partitioned or sorted by. */
typedef struct PlanKey
{
	AttrNumber column;
	Oid equalOperator;
	Oid sortOperator;
	bool nullsFirst;
} PlanKey;

/*
 * A RowPattern node.  Its scan tuple is the input's columns followed by the values, and
 * its expressions refer to the former.
 */
typedef struct PatternPlan
{
	Pattern pattern;
	List *partitionKeys;
	List *sortKeys;
	Node *clause;
	Node *frameEnd; /* rows after the current one; NULL if unbounded */
	List *values;
	List *valueKinds;
} PatternPlan;

/* A PartitionSort node */
typedef struct PartitionSortPlan
{
	List *partitionKeys;
	List *sortKeys;
	int buckets;
} PartitionSortPlan;

/* planned.c */
extern void rpr_store_pattern_plan(const PatternPlan *plan, CustomScan *scan);
extern PatternPlan rpr_load_pattern_plan(const CustomScan *scan);
extern List *rpr_store_sort_plan(const PartitionSortPlan *plan);
extern PartitionSortPlan rpr_load_sort_plan(const List *stored);

/* node.c */
extern const CustomScanMethods rpr_pattern_methods;

/* partitionsort.c */
extern const CustomScanMethods rpr_partition_sort_methods;

#endif /* RPR_PLANNED_H */
