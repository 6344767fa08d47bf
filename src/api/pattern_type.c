/*-------------------------------------------------------------------------
 *
 * pattern_type.c
 *	  The type rpr_pattern, and the functions that show the compiler's stages.
 *
 * A value is laid out like text.  It holds the canonical spelling of the pattern
 * as it was parsed, so that stored values do not depend on the rewrites or on
 * the compiled form.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "fmgr.h"
#include "funcapi.h"
#include "libpq/pqformat.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/tuplestore.h"

#include "pattern.h"

PG_FUNCTION_INFO_V1(rpr_pattern_in);
PG_FUNCTION_INFO_V1(rpr_pattern_out);
PG_FUNCTION_INFO_V1(rpr_pattern_recv);
PG_FUNCTION_INFO_V1(rpr_pattern_send);
PG_FUNCTION_INFO_V1(rpr_optimize);
PG_FUNCTION_INFO_V1(rpr_elements);

/* The columns of rpr_elements. */
enum
{
	COLUMN_ELEMENT,
	COLUMN_KIND,
	COLUMN_VARIABLE,
	COLUMN_MIN,
	COLUMN_MAX,
	COLUMN_RELUCTANT,
	COLUMN_EXCLUDED,
	COLUMN_DEPTH,
	COLUMN_NEXT,
	COLUMN_JUMP,
	NUM_COLUMNS
};

/* The cursor counts from the start of the pattern, not of the statement. */
static void
input_error_callback(void *source)
{
	int position = geterrposition();

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(source);
	}
}

/* Check a pattern, and make a value of it. */
static text *
read_pattern(char *source)
{
	MemoryContext context = CurrentMemoryContext;
	ErrorContextCallback callback = {
		.previous = error_context_stack, .callback = input_error_callback, .arg = source};
	ASTNode *volatile ast = NULL;

	PG_TRY();
	{
		error_context_stack = &callback;
		ast = rpr_parse_pattern(source);
		rpr_check_pattern_size(ast, source);
		error_context_stack = callback.previous;
	}
	PG_CATCH();
	{
		ErrorData *error;

		/*
		 * For a literal, the parser's callback has run after ours and put a cursor
		 * on the opening quote.  Clients would show that one instead of ours.
		 */
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
		if (error->internalpos > 0)
			error->cursorpos = 0;
		ReThrowError(error);
	}
	PG_END_TRY();

	return cstring_to_text(rpr_print_pattern(ast));
}

static ASTNode *
optimized_pattern(Datum value)
{
	return rpr_optimize_pattern(rpr_parse_stored_pattern(TextDatumGetCString(value)));
}

Datum
rpr_pattern_in(PG_FUNCTION_ARGS)
{
	PG_RETURN_TEXT_P(read_pattern(PG_GETARG_CSTRING(0)));
}

Datum
rpr_pattern_out(PG_FUNCTION_ARGS)
{
	PG_RETURN_CSTRING(TextDatumGetCString(PG_GETARG_DATUM(0)));
}

/* The binary form is the text, and gets the same checks. */
Datum
rpr_pattern_recv(PG_FUNCTION_ARGS)
{
	StringInfo message = (StringInfo) PG_GETARG_POINTER(0);
	int length;

	PG_RETURN_TEXT_P(
		read_pattern(pq_getmsgtext(message, message->len - message->cursor, &length)));
}

Datum
rpr_pattern_send(PG_FUNCTION_ARGS)
{
	return textsend(fcinfo);
}

Datum
rpr_optimize(PG_FUNCTION_ARGS)
{
	ASTNode *ast = optimized_pattern(PG_GETARG_DATUM(0));

	PG_RETURN_TEXT_P(cstring_to_text(rpr_print_pattern(ast)));
}

static const char *
element_kind(const PatternElement *element)
{
	switch (element->varId)
	{
		case ELEMENT_ALT:
			return "alternation";
		case ELEMENT_BEGIN:
			return "begin loop";
		case ELEMENT_END:
			return "end loop";
		case ELEMENT_FIN:
			return "finish";
		case ELEMENT_BOUND_START:
			return "partition start";
		case ELEMENT_BOUND_END:
			return "partition end";
		case ELEMENT_LOOK:
			if (element->behind)
				return element->negated ? "negative lookbehind" : "lookbehind";
			return element->negated ? "negative lookahead" : "lookahead";
		default:
			return "variable";
	}
}

static void
put_element(ReturnSetInfo *result, const Pattern *pattern, int index)
{
	const PatternElement *element = &pattern->elements[index];
	Datum values[NUM_COLUMNS] = {0};
	bool nulls[NUM_COLUMNS] = {0};

	values[COLUMN_ELEMENT] = Int32GetDatum(index);
	values[COLUMN_KIND] = CStringGetTextDatum(element_kind(element));
	if (element->varId >= 0)
		values[COLUMN_VARIABLE] = CStringGetTextDatum(pattern->variables[element->varId]);
	values[COLUMN_MIN] = Int32GetDatum(element->min);
	values[COLUMN_MAX] = Int32GetDatum(element->max);
	values[COLUMN_RELUCTANT] = BoolGetDatum(element->reluctant);
	values[COLUMN_EXCLUDED] = BoolGetDatum(element->excluded);
	values[COLUMN_DEPTH] = Int32GetDatum(element->depth);
	values[COLUMN_NEXT] = Int32GetDatum(element->next);
	values[COLUMN_JUMP] = Int32GetDatum(element->jump);

	nulls[COLUMN_VARIABLE] = element->varId < 0;
	nulls[COLUMN_MAX] = element->max == RPR_UNBOUNDED;
	nulls[COLUMN_NEXT] = element->next < 0;
	nulls[COLUMN_JUMP] = element->jump < 0;

	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);

	pfree(DatumGetPointer(values[COLUMN_KIND]));
	if (!nulls[COLUMN_VARIABLE])
		pfree(DatumGetPointer(values[COLUMN_VARIABLE]));
}

Datum
rpr_elements(PG_FUNCTION_ARGS)
{
	Pattern *pattern = rpr_compile_pattern(optimized_pattern(PG_GETARG_DATUM(0)));

	InitMaterializedSRF(fcinfo, 0);
	for (int i = 0; i < pattern->nelements; i++)
	{
		CHECK_FOR_INTERRUPTS();
		put_element((ReturnSetInfo *) fcinfo->resultinfo, pattern, i);
	}
	return (Datum) 0;
}
