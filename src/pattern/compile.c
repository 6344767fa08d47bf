/*-------------------------------------------------------------------------
 *
 * compile.c
 *	  Flattens a pattern's tree into the PatternElement array.
 *
 * Elements are emitted from the end of the pattern to its start, and the array
 * is then turned around.  So whatever follows a node exists before the node
 * does: no exit needs patching, common tails can be shared, and every pointer
 * but an END's jump leads forward.
 *
 * The elements are counted first, by arithmetic, so a pattern that is too large
 * is refused before anything is expanded.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "pattern_internal.h"

/* One more needs over RPR_MAX_ELEMENTS, whatever the arguments are. */
#define MAX_PERMUTE_ARGUMENTS 16

#define NO_ELEMENT (-1)

/* Where in the pattern a node stands. */
typedef struct Scope
{
	int depth;
	int loop; /* the loop's END, since its BEGIN is yet to come */
	int look; /* the lookaround's FIN, likewise */
	bool excluded;
	bool backward;
} Scope;

typedef struct Compiler
{
	PatternElement *elements; /* last one first */
	int nelements;
	int capacity;
	HTAB *variables; /* of NameEntry */
	HTAB *tails;	 /* of Tail; made for the first PERMUTE */
} Compiler;

/* An argument of PERMUTE that has been emitted in front of some element. */
typedef struct TailKey
{
	const ASTNode *argument;
	intptr_t next; /* so wide as to leave no padding */
} TailKey;

typedef struct Tail
{
	TailKey key;
	int entry;
} Tail;

/* One PERMUTE being expanded.  A set of arguments has a bit for each. */
typedef struct Permutation
{
	List *arguments;
	Scope scope;
	int next;
	uint32 rigid; /* the set for which rpr_is_rigid holds */
	int *choices; /* for each set, where its orders begin, or NO_ELEMENT */
	int order[MAX_PERMUTE_ARGUMENTS];
} Permutation;

/* The rows that a node can match, and how far before them it can look. */
typedef struct Extent
{
	int64 min;
	int64 max;
	int64 behind;
} Extent;

static int emit_node(Compiler *compiler, const ASTNode *node, Scope scope, int next);

static void
too_many_elements(const ASTNode *node, const char *text)
{
	ereport(
		ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED), errmsg("pattern is too large"),
		errdetail("Its compiled form would have more than %d elements.",
				  RPR_MAX_ELEMENTS),
		rpr_find_node(node, AST_PERMUTE)
			? errhint("Give PERMUTE fewer arguments: it can take %d plain variables, "
					  "or about 8 arguments with quantifiers or alternatives.",
					  MAX_PERMUTE_ARGUMENTS)
			: errhint("Shorten the pattern; a quantifier can stand for repeated terms."),
		rpr_errposition(text, node->location));
}

static int64
factorial(int n)
{
	int64 result = 1;

	while (n > 1)
		result *= n--;
	return result;
}

/* The sequences that can be drawn from "optional" things and all "required" ones. */
static int64
count_sequences(int optional, int required)
{
	int64 count = 0;

	for (int k = 0; k <= optional; k++)
		count += factorial(optional) / factorial(k) / factorial(optional - k) *
				 factorial(required + k);
	return count;
}

/*
 * The elements that emit_choice needs for "rigid" arguments of rigidSize elements
 * in all, and "loose" others of looseSize.  Where an empty argument, or a last
 * one, lets more be shared, this errs on the high side.
 */
static int64
count_permutation(int rigid, int64 rigidSize, int loose, int64 looseSize)
{
	int64 tails = count_sequences(rigid + loose - 1, 0);
	int64 count;

	/* A loose argument heads every possible tail. */
	count = looseSize * Min(tails, RPR_MAX_ELEMENTS);

	/* A rigid one heads those that lack a loose one, and a branch of half the choices. */
	if (rigid > 0)
	{
		tails += (1 << (rigid - 1)) - count_sequences(rigid - 1, loose);
		count += rigidSize * Min(tails, RPR_MAX_ELEMENTS);
	}

	/* There is a choice among the loose arguments and any k of the rigid ones. */
	for (int k = loose > 0 ? 0 : 1; k <= rigid; k++)
		count += factorial(rigid) / factorial(k) / factorial(rigid - k) *
				 (k + loose * factorial(loose + k - 1) - 1);
	return count;
}

/* No fewer than the elements of a node.  With a FIN they are within the limit. */
static int
count_elements(const ASTNode *node, const char *text)
{
	int nitems = list_length(node->items);
	int64 count = 0;
	int64 rigidSize = 0;
	int rigid = 0;
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	if (node->kind == AST_PERMUTE && nitems > MAX_PERMUTE_ARGUMENTS)
		too_many_elements(node, text);

	foreach(lc, node->items)
	{
		int size = count_elements(lfirst(lc), text);

		count += size;
		if (node->kind == AST_PERMUTE && rpr_is_rigid(lfirst(lc)))
		{
			rigid++;
			rigidSize += size;
		}
	}

	switch (node->kind)
	{
		case AST_VAR:
		case AST_START:
		case AST_END:
			count = 1;
			break;
		case AST_SEQ:
		case AST_EXCLUDE:
			break;
		case AST_ALT:
			count += nitems - 1;
			break;
		case AST_GROUP:
			count += is_quantified(node) ? 2 : 0;
			break;
		case AST_LOOK:
			count += 2;
			break;
		case AST_PERMUTE:
			count =
				count_permutation(rigid, rigidSize, nitems - rigid, count - rigidSize);
			break;
	}
	if (count >= RPR_MAX_ELEMENTS)
		too_many_elements(node, text);
	return count;
}

/* Refuse a pattern that rpr_compile_pattern would refuse, with a cursor in text. */
void
rpr_check_pattern_size(const ASTNode *ast, const char *text)
{
	(void) count_elements(ast, text);
}

static int
emit_element(Compiler *compiler, int varId, Scope scope, int next, int jump)
{
	if (compiler->nelements == compiler->capacity)
		elog(ERROR, "pattern has more elements than were counted");

	compiler->elements[compiler->nelements] = (PatternElement){.varId = varId,
															   .min = 1,
															   .max = 1,
															   .next = next,
															   .jump = jump,
															   .depth = scope.depth,
															   .loop = scope.loop,
															   .look = scope.look};
	return compiler->nelements++;
}

static void
copy_quantifier(PatternElement *element, const ASTNode *node)
{
	element->min = node->min;
	element->max = node->max;
	element->reluctant = node->reluctant;
}

/* Put a branch in front of the less preferred ones, if there are any. */
static int
emit_branch(Compiler *compiler, Scope scope, int branch, int others)
{
	if (others == NO_ELEMENT)
		return branch;
	return emit_element(compiler, ELEMENT_ALT, scope, branch, others);
}

static int
emit_variable(Compiler *compiler, const ASTNode *node, Scope scope, int next)
{
	int varId = rpr_name_number(compiler->variables, node->name);
	int entry = emit_element(compiler, varId, scope, next, NO_ELEMENT);

	copy_quantifier(&compiler->elements[entry], node);
	compiler->elements[entry].excluded = scope.excluded;
	return entry;
}

static int
emit_loop(Compiler *compiler, const ASTNode *node, Scope scope, int next)
{
	Scope inside = scope;
	int end;
	int body;
	int begin;

	inside.depth++;
	inside.loop = end = emit_element(compiler, ELEMENT_END, inside, next, NO_ELEMENT);
	body = emit_node(compiler, linitial(node->items), inside, end);
	begin = emit_element(compiler, ELEMENT_BEGIN, scope, body, next);

	copy_quantifier(&compiler->elements[begin], node);
	copy_quantifier(&compiler->elements[end], node);
	compiler->elements[end].jump = body;
	compiler->elements[end].loop = begin;
	return begin;
}

static int
emit_lookaround(Compiler *compiler, const ASTNode *node, Scope scope, int next)
{
	Scope inside = {
		.loop = NO_ELEMENT, .excluded = scope.excluded, .backward = node->behind};
	int fin = emit_element(compiler, ELEMENT_FIN, inside, NO_ELEMENT, NO_ELEMENT);
	int body;
	int look;

	inside.look = fin;
	body = emit_node(compiler, linitial(node->items), inside, fin);
	look = emit_element(compiler, ELEMENT_LOOK, scope, next, body);

	compiler->elements[look].behind = node->behind;
	compiler->elements[look].negated = node->negated;
	compiler->elements[fin].look = look;
	return look;
}

/* Emit an argument of PERMUTE in front of next, unless it is there already. */
static int
emit_argument(Compiler *compiler, Permutation *permutation, int argument, int next)
{
	TailKey key = {list_nth(permutation->arguments, argument), next};
	bool found;
	Tail *tail = hash_search(compiler->tails, &key, HASH_ENTER, &found);

	if (!found)
		tail->entry = emit_node(compiler, key.argument, permutation->scope, next);
	return tail->entry;
}

/*
 * Put in front of "others" a branch for each whole order that starts with the
 * first "placed" arguments of permutation->order, and goes on with those of "set".
 */
static int
emit_orders(Compiler *compiler, Permutation *permutation, int placed, uint32 set,
			int others)
{
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	if (set == 0)
	{
		int entry = permutation->next;

		while (placed > 0)
			entry =
				emit_argument(compiler, permutation, permutation->order[--placed], entry);
		return emit_branch(compiler, permutation->scope, entry, others);
	}

	for (int i = list_length(permutation->arguments) - 1; i >= 0; i--)
	{
		if (set & (1 << i))
		{
			permutation->order[placed] = i;
			others =
				emit_orders(compiler, permutation, placed + 1, set & ~(1 << i), others);
		}
	}
	return others;
}

/*
 * Emit the alternation of all orders of a set of arguments.
 *
 * X Y Z | X Z Y tries every way of matching X before it turns to the second
 * order, while X (Y Z | Z Y) tries both orders for each way.  So only a rigid X
 * can be factored out.  What follows it then depends on the set that is left, not
 * on the order so far, which brings n! branches down to 2^n choices.
 */
static int
emit_choice(Compiler *compiler, Permutation *permutation, uint32 set)
{
	int entry = NO_ELEMENT;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	if (permutation->choices[set] != NO_ELEMENT)
		return permutation->choices[set];

	for (int i = list_length(permutation->arguments) - 1; i >= 0; i--)
	{
		uint32 rest = set & ~(1 << i);

		if (rest == set)
			continue;
		if (permutation->rigid & (1 << i))
		{
			int branch = emit_argument(compiler, permutation, i,
									   emit_choice(compiler, permutation, rest));

			entry = emit_branch(compiler, permutation->scope, branch, entry);
		}
		else
		{
			permutation->order[0] = i;
			entry = emit_orders(compiler, permutation, 1, rest, entry);
		}
	}
	permutation->choices[set] = entry;
	return entry;
}

/* The set of all orders is its own mirror image, so a lookbehind needs no care. */
static int
emit_permutation(Compiler *compiler, const ASTNode *node, Scope scope, int next)
{
	Permutation permutation = {.arguments = node->items, .scope = scope, .next = next};
	uint32 all = (1 << list_length(node->items)) - 1;
	ListCell *lc;
	int entry;

	if (compiler->tails == NULL)
	{
		HASHCTL control = {.keysize = sizeof(TailKey),
						   .entrysize = sizeof(Tail),
						   .hcxt = CurrentMemoryContext};

		compiler->tails = hash_create("PERMUTE tails", 64, &control,
									  HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}

	foreach(lc, node->items)
	{
		if (rpr_is_rigid(lfirst(lc)))
			permutation.rigid |= 1 << foreach_current_index(lc);
	}
	permutation.choices = palloc((all + 1) * sizeof(int));
	permutation.choices[0] = next;
	for (uint32 set = 1; set <= all; set++)
		permutation.choices[set] = NO_ELEMENT;

	entry = emit_choice(compiler, &permutation, all);
	pfree(permutation.choices);
	return entry;
}

/* Emit a node that leads to next, and return the element by which it is entered. */
static int
emit_node(Compiler *compiler, const ASTNode *node, Scope scope, int next)
{
	int last = list_length(node->items) - 1;
	int entry = NO_ELEMENT;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	switch (node->kind)
	{
		case AST_VAR:
			return emit_variable(compiler, node, scope, next);
		case AST_SEQ:
			for (int i = last; i >= 0; i--)
				next = emit_node(compiler,
								 list_nth(node->items, scope.backward ? last - i : i),
								 scope, next);
			return next;
		case AST_ALT:
			for (int i = last; i >= 0; i--)
			{
				int branch = emit_node(compiler, list_nth(node->items, i), scope, next);

				entry = emit_branch(compiler, scope, branch, entry);
			}
			return entry;
		case AST_GROUP:
			if (is_quantified(node))
				return emit_loop(compiler, node, scope, next);
			return emit_node(compiler, linitial(node->items), scope, next);
		case AST_PERMUTE:
			return emit_permutation(compiler, node, scope, next);
		case AST_EXCLUDE:
			scope.excluded = true;
			return emit_node(compiler, linitial(node->items), scope, next);
		case AST_START:
			return emit_element(compiler, ELEMENT_BOUND_START, scope, next, NO_ELEMENT);
		case AST_END:
			return emit_element(compiler, ELEMENT_BOUND_END, scope, next, NO_ELEMENT);
		case AST_LOOK:
			return emit_lookaround(compiler, node, scope, next);
	}
	pg_unreachable();
}

static int
mirror(const Compiler *compiler, int index)
{
	return index == NO_ELEMENT ? NO_ELEMENT : compiler->nelements - 1 - index;
}

/* Turn the emitted elements around, into the pattern. */
static void
finish_elements(const Compiler *compiler, Pattern *pattern)
{
	pattern->nelements = compiler->nelements;
	pattern->elements = palloc(compiler->nelements * sizeof(PatternElement));

	for (int i = 0; i < compiler->nelements; i++)
	{
		PatternElement element = compiler->elements[i];

		CHECK_FOR_INTERRUPTS();

		/* Only an END knows its BEGIN so far, and only a FIN its LOOK. */
		if (element.loop != NO_ELEMENT && element.varId != ELEMENT_END)
			element.loop = compiler->elements[element.loop].loop;
		if (element.look != NO_ELEMENT && element.varId != ELEMENT_FIN)
			element.look = compiler->elements[element.look].look;

		element.next = mirror(compiler, element.next);
		element.jump = mirror(compiler, element.jump);
		element.loop = mirror(compiler, element.loop);
		element.look = mirror(compiler, element.look);
		pattern->elements[mirror(compiler, i)] = element;
		pattern->maxDepth = Max(pattern->maxDepth, element.depth);
	}
}

static int64
saturate(int64 rows)
{
	return Min(rows, RPR_UNBOUNDED);
}

/* Bounds that are safe rather than tight; all three saturate at RPR_UNBOUNDED. */
static Extent
measure_extent(const ASTNode *node)
{
	Extent extent = {0, 0, 0};
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	if (node->kind == AST_VAR)
		extent.min = extent.max = 1;
	else if (node->kind == AST_ALT)
		extent.min = RPR_UNBOUNDED;

	foreach(lc, node->items)
	{
		Extent item = measure_extent(lfirst(lc));

		/* The rows that a sequence has matched by now lie inside the match. */
		if (node->kind == AST_SEQ && item.behind != RPR_UNBOUNDED)
			item.behind -= extent.min;
		extent.behind = Max(extent.behind, item.behind);

		if (node->kind == AST_ALT)
		{
			extent.min = Min(extent.min, item.min);
			extent.max = Max(extent.max, item.max);
		}
		else
		{
			extent.min = saturate(extent.min + item.min);
			extent.max = saturate(extent.max + item.max);
		}
	}

	if (node->kind == AST_LOOK)
		return (Extent){0, 0, saturate(extent.behind + (node->behind ? extent.max : 0))};
	extent.min = saturate(extent.min * node->min);
	extent.max = saturate(extent.max * node->max);
	return extent;
}

/* Compile a tree, rewritten or not.  The result shares no memory with it. */
Pattern *
rpr_compile_pattern(const ASTNode *ast)
{
	Compiler compiler = {.capacity = count_elements(ast, NULL) + 1};
	Scope top = {.loop = NO_ELEMENT, .look = NO_ELEMENT};
	Pattern *pattern = palloc0(sizeof(Pattern));
	List *variables = rpr_variable_nodes(ast, false);
	Extent extent = measure_extent(ast);
	ListCell *lc;
	int fin;

	pattern->minRows = extent.min;
	pattern->rowsBehind = extent.behind;

	compiler.variables = rpr_create_name_table();
	pattern->nvariables = list_length(variables);
	pattern->variables = palloc(pattern->nvariables * sizeof(char *));
	foreach(lc, variables)
	{
		const char *name = ((ASTNode *) lfirst(lc))->name;

		pattern->variables[rpr_name_number(compiler.variables, name)] = pstrdup(name);
	}

	compiler.elements = palloc(compiler.capacity * sizeof(PatternElement));
	fin = emit_element(&compiler, ELEMENT_FIN, top, NO_ELEMENT, NO_ELEMENT);
	/* The entry is the element emitted last, which becomes element 0. */
	(void) emit_node(&compiler, ast, top, fin);
	finish_elements(&compiler, pattern);

	pfree(compiler.elements);
	hash_destroy(compiler.variables);
	if (compiler.tails != NULL)
		hash_destroy(compiler.tails);
	list_free(variables);
	return pattern;
}
