/*-------------------------------------------------------------------------
 *
 * print.c
 *	  Writes a pattern's tree in canonical spelling.
 *
 * The text of a parsed tree parses to the same tree.  Every parenthesis that we
 * write stands for one in the original text, so a pattern within the limits on
 * depth and length stays within them, rewritten or not.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "pattern_internal.h"

static void print_node(StringInfo out, const ASTNode *node);

static void
print_quantifier(StringInfo out, const ASTNode *node)
{
	if (!is_quantified(node))
		return;

	if (node->min == node->max)
		appendStringInfo(out, "{%d}", node->min);
	else if (node->max == 1)
		appendStringInfoChar(out, '?');
	else if (node->max != RPR_UNBOUNDED)
		appendStringInfo(out, "{%d,%d}", node->min, node->max);
	else if (node->min > 1)
		appendStringInfo(out, "{%d,}", node->min);
	else
		appendStringInfoChar(out, node->min == 0 ? '*' : '+');

	if (node->reluctant)
		appendStringInfoChar(out, '?');
}

static void
print_items(StringInfo out, const ASTNode *node, const char *open, const char *separator,
			const char *close)
{
	ListCell *lc;

	appendStringInfoString(out, open);
	foreach(lc, node->items)
	{
		const ASTNode *item = lfirst(lc);

		if (foreach_current_index(lc) > 0)
			appendStringInfoString(out, separator);

		/* The rewrites leave an alternation in a sequence without its group. */
		if (node->kind == AST_SEQ && item->kind == AST_ALT)
			print_items(out, item, "(", " | ", ")");
		else
			print_node(out, item);
	}
	appendStringInfoString(out, close);
}

/* Is this a group that the parser would make by itself, to carry a quantifier? */
static bool
is_implicit_group(const ASTNode *group)
{
	const ASTNode *body = linitial(group->items);

	if (!is_quantified(group))
		return false;
	return body->kind == AST_START || body->kind == AST_END || body->kind == AST_LOOK ||
		   body->kind == AST_EXCLUDE || body->kind == AST_PERMUTE ||
		   is_empty_pattern(body);
}

static void
print_node(StringInfo out, const ASTNode *node)
{
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	switch (node->kind)
	{
		case AST_VAR:
			appendStringInfoString(out, rpr_quote_variable(node->name));
			break;
		case AST_SEQ:
			if (node->items == NIL)
				appendStringInfoString(out, "()");
			else
				print_items(out, node, "", " ", "");
			break;
		case AST_ALT:
			print_items(out, node, "", " | ", "");
			break;
		case AST_GROUP:
			if (is_implicit_group(node))
				print_node(out, linitial(node->items));
			else
				print_items(out, node, "(", "", ")");
			break;
		case AST_PERMUTE:
			print_items(out, node, "PERMUTE(", ", ", ")");
			break;
		case AST_EXCLUDE:
			print_items(out, node, "{- ", "", " -}");
			break;
		case AST_START:
			appendStringInfoChar(out, '^');
			break;
		case AST_END:
			appendStringInfoChar(out, '$');
			break;
		case AST_LOOK:
			appendStringInfoString(out, node->behind ? "(?<" : "(?");
			print_items(out, node, node->negated ? "! " : "= ", "", ")");
			break;
	}
	print_quantifier(out, node);
}

char *
rpr_print_pattern(const ASTNode *ast)
{
	StringInfoData out;

	initStringInfo(&out);
	print_node(&out, ast);
	return out.data;
}
