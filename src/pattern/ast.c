/*-------------------------------------------------------------------------
 *
 * ast.c
 *	  Makes the nodes of a pattern's tree, and answers questions about one.
 *
 * Children are in the order of the text, before the rewrites and after them.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "pattern_internal.h"

ASTNode *
rpr_make_node(ASTKind kind, List *items, int location)
{
	ASTNode *node = palloc(sizeof(ASTNode));

	*node =
		(ASTNode){.kind = kind, .items = items, .min = 1, .max = 1, .location = location};
	return node;
}

/* The first node of a kind in the text, or NULL. */
const ASTNode *
rpr_find_node(const ASTNode *ast, ASTKind kind)
{
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	if (ast->kind == kind)
		return ast;
	foreach(lc, ast->items)
	{
		const ASTNode *found = rpr_find_node(lfirst(lc), kind);

		if (found != NULL)
			return found;
	}
	return NULL;
}

static List *
collect_variables(List *found, const ASTNode *node, bool wanted, HTAB *names)
{
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	if (node->kind == AST_VAR && wanted &&
		rpr_name_number(names, node->name) == list_length(found))
		return lappend(found, unconstify(ASTNode *, node));
	foreach(lc, node->items)
		found =
			collect_variables(found, lfirst(lc), wanted || node->kind == AST_LOOK, names);
	return found;
}

/* The first AST_VAR of each name, in the whole text or in its lookarounds. */
List *
rpr_variable_nodes(const ASTNode *ast, bool only_in_lookarounds)
{
	HTAB *names = rpr_create_name_table();
	List *found = collect_variables(NIL, ast, !only_in_lookarounds, names);

	hash_destroy(names);
	return found;
}

/*
 * Is this a fixed sequence of one or more variables?  Such a pattern matches in
 * one way or not at all, and always consumes a row.
 */
bool
rpr_is_rigid(const ASTNode *node)
{
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	if (node->min != node->max)
		return false;
	if (node->kind != AST_SEQ && node->kind != AST_GROUP && node->kind != AST_EXCLUDE)
		return node->kind == AST_VAR;
	foreach(lc, node->items)
	{
		if (!rpr_is_rigid(lfirst(lc)))
			return false;
	}
	return node->items != NIL;
}
