/*-------------------------------------------------------------------------
 *
 * optimize.c
 *	  Rewrites a pattern: unwraps groups, removes duplicates, merges quantifiers.
 *
 * Think of a pattern as the list of the ways in which it can match, in order of
 * preference, each way being a sequence of variables.  A way that is already on
 * the list can never win, whatever the conditions read: it would fail as it did
 * the first time.  Every rewrite keeps the list the same but for such repeats.
 *
 * One pass unwraps; a second flattens, removes duplicates and merges.  Both work
 * from the leaves up.  No variable disappears, and the order of their first
 * appearances stays.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "pattern_internal.h"

static ASTNode *simplify(ASTNode *node);

/* Remove the nodes that only hold one other, or nothing but empty patterns. */
static ASTNode *
unwrap(ASTNode *node)
{
	bool empty = true;
	int kept = 0;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	for (int i = 0; i < list_length(node->items); i++)
	{
		ASTNode *item = unwrap(list_nth(node->items, i));

		if (!is_empty_pattern(item))
			empty = false;
		else if (node->kind == AST_SEQ)
			continue;
		lfirst(list_nth_cell(node->items, kept++)) = item;
	}
	node->items = list_truncate(node->items, kept);

	/* An exclusion stays even if empty, since some clauses must refuse it. */
	if (node->items == NIL || node->kind == AST_EXCLUDE || node->kind == AST_LOOK)
		return node;
	if (empty || (kept == 1 && !is_quantified(node)))
		return linitial(node->items);
	return node;
}

static bool
is_fixed(const ASTNode *node)
{
	return node->min == node->max;
}

/* Give a node new bounds, unless they are more than a quantifier can hold. */
static bool
set_bounds(ASTNode *node, int64 min, int64 max, bool unbounded, bool reluctant)
{
	if (min >= RPR_UNBOUNDED || (!unbounded && max >= RPR_UNBOUNDED))
		return false;
	node->min = min;
	node->max = unbounded ? RPR_UNBOUNDED : max;
	node->reluctant = reluctant;
	return true;
}

/*
 * Try to turn A{a,b} A{c,d} into A{a+c,b+d}, in left.  Unless one is greedy and
 * the other reluctant, new totals come up in falling, or in rising, order.
 */
static bool
merge_neighbors(ASTNode *left, const ASTNode *right)
{
	if (left->kind != AST_VAR || right->kind != AST_VAR ||
		strcmp(left->name, right->name) != 0)
		return false;
	if (!is_fixed(left) && !is_fixed(right) && left->reluctant != right->reluctant)
		return false;
	return set_bounds(left, (int64) left->min + right->min,
					  (int64) left->max + right->max,
					  left->max == RPR_UNBOUNDED || right->max == RPR_UNBOUNDED,
					  left->reluctant || right->reluctant);
}

/* Does (X{a,b}){c,d} try the same counts of X as X{a*c,b*d}, in the same order? */
static bool
can_multiply(const ASTNode *outer, const ASTNode *inner)
{
	/* Fixed counts only write X out, whatever it is. */
	if (is_fixed(outer) && is_fixed(inner))
		return true;

	/*
	 * Otherwise the count must say all about a way to match.  That also keeps X
	 * from being empty; an empty round of the outer loop adds nothing to the
	 * count, and ends the loop only where it was free to end.
	 */
	if (inner->kind == AST_GROUP && !rpr_is_rigid(linitial(inner->items)))
		return false;

	/* The rounds are so many neighbors; see merge_neighbors. */
	if (is_fixed(outer))
		return true;

	/* A required round can take all there is, so further ones find nothing new. */
	if (outer->min > 0 && inner->max == RPR_UNBOUNDED && !inner->reluctant)
		return true;

	/* With a > 1, a round less skips a count: (A{2,3}){1,2} tries 3 before 4. */
	return inner->min <= 1 && inner->reluctant == outer->reluctant;
}

/* Rewrite a group whose body has been rewritten. */
static ASTNode *
simplify_group(ASTNode *group)
{
	while (group->kind == AST_GROUP)
	{
		ASTNode *body = linitial(group->items);
		bool reluctant = body->reluctant;

		if (body->kind != AST_VAR && body->kind != AST_GROUP)
			break;

		if (!is_quantified(body))
			reluctant = group->reluctant;
		else if (!can_multiply(group, body))
			break;
		if (!set_bounds(
				body, (int64) body->min * group->min, (int64) body->max * group->max,
				body->max == RPR_UNBOUNDED || group->max == RPR_UNBOUNDED, reluctant))
			break;

		/* With its new bounds the body may merge with its own. */
		group = body;
	}
	return group;
}

/* A total order on trees, in which only those of the same spelling are equal. */
static int
compare_nodes(const ASTNode *a, const ASTNode *b)
{
	ListCell *la;
	ListCell *lb;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

#define COMPARE(x, y)                                                                    \
	do                                                                                   \
	{                                                                                    \
		if ((x) != (y))                                                                  \
			return (x) < (y) ? -1 : 1;                                                   \
	} while (0)

	COMPARE(a->kind, b->kind);
	COMPARE(a->min, b->min);
	COMPARE(a->max, b->max);
	COMPARE(a->reluctant, b->reluctant);
	COMPARE(a->behind, b->behind);
	COMPARE(a->negated, b->negated);
	COMPARE(list_length(a->items), list_length(b->items));
#undef COMPARE

	if (a->kind == AST_VAR)
		return strcmp(a->name, b->name);
	forboth(la, a->items, lb, b->items)
	{
		int order = compare_nodes(lfirst(la), lfirst(lb));

		if (order != 0)
			return order;
	}
	return 0;
}

/* For sorting pointers to the cells of one list: equal trees stay in list order. */
static int
compare_cells(const void *a, const void *b)
{
	const ListCell *la = *(ListCell *const *) a;
	const ListCell *lb = *(ListCell *const *) b;
	int order = compare_nodes(lfirst(la), lfirst(lb));

	return order != 0 ? order : (la > lb) - (la < lb);
}

/* Keep the first of equal alternatives.  Sorting spares us comparing all pairs. */
static List *
remove_duplicates(List *items)
{
	int n = list_length(items);
	ListCell **sorted = palloc(n * sizeof(ListCell *));
	int kept = 0;

	for (int i = 0; i < n; i++)
		sorted[i] = list_nth_cell(items, i);
	qsort(sorted, n, sizeof(ListCell *), compare_cells);
	for (int i = n - 1; i > 0; i--)
	{
		if (compare_nodes(lfirst(sorted[i - 1]), lfirst(sorted[i])) == 0)
			lfirst(sorted[i]) = NULL;
	}
	pfree(sorted);

	for (int i = 0; i < n; i++)
	{
		if (list_nth(items, i) != NULL)
			lfirst(list_nth_cell(items, kept++)) = list_nth(items, i);
	}
	return list_truncate(items, kept);
}

/* Add a rewritten item to those of a sequence or alternation, flattening it. */
static List *
append_item(List *items, ASTKind kind, ASTNode *item)
{
	ListCell *lc;

	CHECK_FOR_INTERRUPTS();

	if (item->kind != kind)
	{
		if (kind == AST_SEQ && items != NIL && merge_neighbors(llast(items), item))
			return items;
		return lappend(items, item);
	}

	/* These are flat already, so we recurse no further. */
	foreach(lc, item->items)
		items = append_item(items, kind, lfirst(lc));
	list_free(item->items);
	return items;
}

/*
 * Rewrite a node into the items of a sequence or alternation.  Flattening on the
 * way down saves copying and sorting the items again at each level of nesting.
 */
static List *
gather_items(List *items, ASTKind kind, ASTNode *node)
{
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	if (node->kind != kind)
		return append_item(items, kind, simplify(node));
	foreach(lc, node->items)
		items = gather_items(items, kind, lfirst(lc));
	return items;
}

/* Rewrite a tree that has been unwrapped. */
static ASTNode *
simplify(ASTNode *node)
{
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	if (node->kind == AST_SEQ || node->kind == AST_ALT)
	{
		node->items = gather_items(NIL, node->kind, node);
		if (node->kind == AST_ALT)
			node->items = remove_duplicates(node->items);
		return list_length(node->items) == 1 ? linitial(node->items) : node;
	}

	foreach(lc, node->items)
		lfirst(lc) = simplify(lfirst(lc));
	return node->kind == AST_GROUP ? simplify_group(node) : node;
}

/* Return the rewritten pattern, which is made of the nodes of the given one. */
ASTNode *
rpr_optimize_pattern(ASTNode *ast)
{
	return simplify(unwrap(ast));
}
