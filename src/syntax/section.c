/*-------------------------------------------------------------------------
 *
 * section.c
 *	  Parses the inside of MATCH_RECOGNIZE ( ... ) and of a window specification.
 *
 * The words that open its sections are not reserved.  One counts as such only where an
 * expression could end, or where the words after it leave no doubt.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "nodes/value.h"

#include "source.h"

/* In the order in which they must come. */
typedef enum Section
{
	SECTION_NONE,
	SECTION_PARTITION,
	SECTION_ORDER,
	SECTION_MEASURES,
	SECTION_ROWS_PER_MATCH,
	SECTION_FRAME,
	SECTION_SKIP,
	SECTION_SEARCH,
	SECTION_PATTERN,
	SECTION_WITHIN,
	SECTION_SUBSET,
	SECTION_DEFINE
} Section;

static const struct
{
	const char *name;
	const char *firstWords[4];
	bool isList;
} sections[] = {
	[SECTION_PARTITION] = {"PARTITION BY", {"partition"}, true},
	[SECTION_ORDER] = {"ORDER BY", {"order"}, true},
	[SECTION_MEASURES] = {"MEASURES", {"measures"}, true},
	[SECTION_ROWS_PER_MATCH] = {"ONE ROW or ALL ROWS PER MATCH", {"one", "all"}},
	[SECTION_FRAME] = {"ROWS BETWEEN", {"rows", "range", "groups"}},
	[SECTION_SKIP] = {"AFTER MATCH SKIP", {"after"}},
	[SECTION_SEARCH] = {"INITIAL or SEEK", {"initial", "seek"}},
	[SECTION_PATTERN] = {"PATTERN", {"pattern"}},
	[SECTION_WITHIN] = {"WITHIN", {"within"}},
	[SECTION_SUBSET] = {"SUBSET", {"subset"}, true},
	[SECTION_DEFINE] = {"DEFINE", {"define"}, true},
};

typedef struct Parser
{
	Source *source;
	const Level *around;
	ParsedClause *parsed;
	bool isWindow;
	Section section; /* the latest */

	/* The FIRST or LAST before a skip target that may be no variable */
	ClauseItem *skipKeyword;
} Parser;

/* The tokens of one item of a list. */
typedef struct Span
{
	int start;
	int end;
	Token last;
	Token beforeLast;
	bool lastFollowsOperand;
} Span;

static bool
sees_words(Source *source, const char *first, const char *second)
{
	return rpr_sees_word(source, 0, first) && rpr_sees_word(source, 1, second);
}

static bool
sees_pattern(Source *source, int n)
{
	return rpr_sees_word(source, n, "pattern") && rpr_peek(source, n + 1)->symbol == '(';
}

static bool
sees_first_word(Source *source, int n, Section section)
{
	return token_is_among(rpr_peek(source, n), sections[section].firstWords);
}

/* The section that certainly begins at the next token, even amid an expression. */
static Section
unmistakable_section(Source *source, bool afterOperand)
{
	if (sees_words(source, "partition", "by"))
		return SECTION_PARTITION;
	if (sees_words(source, "order", "by"))
		return SECTION_ORDER;
	if (sees_words(source, "one", "row") || sees_words(source, "all", "rows"))
		return SECTION_ROWS_PER_MATCH;
	if (sees_words(source, "after", "match"))
		return SECTION_SKIP;
	if (sees_pattern(source, 0) &&
		(afterOperand || rpr_functions_named(list_make1(makeString("pattern"))) == NULL))
		return SECTION_PATTERN;
	if (!rpr_sees_word(source, 0, "subset") && !rpr_sees_word(source, 0, "define"))
		return SECTION_NONE;
	if (!(afterOperand ? token_is_word(rpr_peek(source, 1))
					   : token_is_name(rpr_peek(source, 1))))
		return SECTION_NONE;
	if (rpr_sees_word(source, 0, "subset"))
		return rpr_peek(source, 2)->symbol == '=' ? SECTION_SUBSET : SECTION_NONE;
	return rpr_sees_word(source, 2, "as") ? SECTION_DEFINE : SECTION_NONE;
}

/* The section that begins at the next token, if any, in or right after an expression. */
static Section
section_in_expression(const Parser *parser, bool afterOperand)
{
	Source *source = parser->source;
	Section section;

	if (source->previous.symbol == '.' ||
		(token_is(&source->previous, "as") && !sees_pattern(source, 0)))
		return SECTION_NONE;
	section = unmistakable_section(source, afterOperand);
	if (section != SECTION_NONE || !afterOperand)
		return section;

	/* These could also be the name of a measure, without AS. */
	if (sees_first_word(source, 0, SECTION_MEASURES) &&
		parser->section != SECTION_MEASURES)
		return SECTION_MEASURES;
	if (parser->isWindow && sees_first_word(source, 0, SECTION_FRAME) &&
		!sees_first_word(source, 1, SECTION_FRAME) && rpr_peek(source, 1)->symbol != ',')
		return SECTION_FRAME;
	if (sees_first_word(source, 0, SECTION_SEARCH) && sees_pattern(source, 1))
		return SECTION_SEARCH;
	if (sees_first_word(source, 0, SECTION_WITHIN) && parser->section > SECTION_WITHIN &&
		!rpr_sees_word(source, 1, "group"))
		return SECTION_WITHIN;
	return SECTION_NONE;
}

/* The same, where nothing but a section can begin. */
static Section
next_section(const Parser *parser)
{
	for (Section section = SECTION_PARTITION; section <= SECTION_DEFINE; section++)
		if (sees_first_word(parser->source, 0, section) &&
			(parser->isWindow || section != SECTION_FRAME))
			return section;
	return SECTION_NONE;
}

/* Raise a syntax error that lists what may follow the latest section. */
static void
expected_section(const Parser *parser)
{
	StringInfo names = makeStringInfo();
	Section last = parser->section < SECTION_PATTERN ? SECTION_PATTERN : SECTION_DEFINE;

	if (sections[parser->section].isList)
		appendStringInfoString(names, "\",\"");
	for (Section section = parser->section + 1; section <= last; section++)
		if (parser->isWindow ? section != SECTION_ROWS_PER_MATCH
							 : section != SECTION_FRAME && section != SECTION_SEARCH)
			appendStringInfo(names, "%s%s",
							 names->len == 0			  ? ""
							 : section == SECTION_PATTERN ? " or "
														  : ", ",
							 section == SECTION_SEARCH ? "INITIAL, SEEK"
													   : sections[section].name);
	if (last == SECTION_DEFINE)
		appendStringInfoString(names, names->len == 0 ? "\")\"" : " or \")\"");
	rpr_expected(parser->source, names->data);
}

/* Is the next token a name that cannot be part of the expression before it? */
static bool
sees_label(Source *source, const Level *level)
{
	const Token *token = rpr_peek(source, 0);

	return token_is_word(token) && (token_is(&source->previous, "as") ||
									(level->afterOperand && !token->keyword));
}

/*
 * Pass over an expression, and the name of a measure, up to whatever cannot belong to
 * them.  Stopping at a misspelt keyword lets the error say what could have come there.
 */
static Span
scan_item(Parser *parser, bool inClause)
{
	Source *source = parser->source;
	bool atLabel = false;
	Level level = {.inClause = inClause || parser->around->inClause,
				   .inSubquery = !inClause,
				   .itemStart = -1};
	Span span = {.start = rpr_peek(source, 0)->start};

	while (!atLabel)
	{
		const Token *token = rpr_peek(source, 0);

		atLabel = sees_label(source, &level);
		if (token->kind == TOKEN_END ||
			(token->symbol != '\0' && strchr(",)];", token->symbol) != NULL) ||
			((atLabel || token_is(token, "as")) && parser->section != SECTION_MEASURES) ||
			section_in_expression(parser, level.afterOperand) != SECTION_NONE)
			break;
		span.beforeLast = source->previous;
		span.last = *token;
		span.lastFollowsOperand = level.afterOperand;
		rpr_scan_unit(source, &level);
	}

	/* A frame can end in EXCLUDE GROUP, and a measure in a name such as "escape". */
	if (!level.afterOperand && parser->section != SECTION_FRAME &&
		!(span.lastFollowsOperand && token_is_name(&span.last)))
		rpr_expected(source, token_is(&span.last, "as") ? "a name" : "an expression");
	span.end = rpr_peek(source, 0)->start;
	return span;
}

static Node *
parse_expression(Parser *parser, int start, int end)
{
	List *parsed = rpr_parse_expressions(parser->source, start, end);

	if (parsed == NIL)
		ereport(ERROR, (errcode(ERRCODE_SYNTAX_ERROR), errmsg("an expression is missing"),
						rpr_errposition(parser->source->text, start)));
	return linitial(parsed);
}

/* Pass a comma.  Each item costs as much as all before it, so refuse too many at once. */
static bool
list_goes_on(const Parser *parser, int count)
{
	Source *source = parser->source;

	if (!rpr_take_symbol(source, ','))
		return false;
	if (count >= MaxTupleAttributeNumber)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("%s can have at most %d entries",
							   sections[parser->section].name, MaxTupleAttributeNumber),
						errhint("Remove those that nothing needs."),
						rpr_errposition(source->text, rpr_peek(source, 0)->start)));
	return true;
}

/* The core parses the keys of a window with the rest of it. */
static void
parse_keys(Parser *parser)
{
	Source *source = parser->source;
	int start = rpr_take(source).start;
	int first;
	int end;
	int count = 0;

	rpr_expect_word(source, "by");
	first = rpr_peek(source, 0)->start;
	do
		end = scan_item(parser, false).end;
	while (list_goes_on(parser, ++count));

	if (!parser->isWindow && parser->section == SECTION_PARTITION)
		parser->parsed->partition = rpr_parse_expressions(source, first, end);
	else if (!parser->isWindow)
		parser->parsed->order = rpr_parse_order_by(source, start, end);
}

/* Without AS, the last word is no name if it is the unit of INTERVAL '1' DAY. */
static bool
ends_in_bare_name(const Source *source, const Span *span)
{
	static const char *const units[] = {"year",	  "month",	"day", "hour",
										"minute", "second", NULL};

	return token_is_name(&span->last) && span->lastFollowsOperand &&
		   !(token_is_among(&span->last, units) &&
			 source->text[span->beforeLast.start] == '\'');
}

/* The core's scanner leaves the escapes of U&"..." to its parser. */
static char *
decode_name(Parser *parser, const Token *name)
{
	Node *column;

	if (name->kind != TOKEN_QUOTED || parser->source->text[name->start] == '"')
		return name->word;
	column = parse_expression(parser, name->start, name->end);
	return strVal(linitial(castNode(ColumnRef, column)->fields));
}

static void
parse_measure(Parser *parser)
{
	Source *source = parser->source;
	Span span = scan_item(parser, true);
	bool hasAs = token_is(&span.beforeLast, "as");
	ClauseItem *measure;

	if (!(hasAs ? token_is_word(&span.last) : ends_in_bare_name(source, &span)))
	{
		parse_expression(parser, span.start, span.end);
		ereport(ERROR,
				(errcode(ERRCODE_SYNTAX_ERROR), errmsg("a measure must have a name"),
				 errhint("Expected AS and a name."),
				 rpr_errposition(source->text, span.end)));
	}
	measure = rpr_make_item(decode_name(parser, &span.last), span.last.start);
	if (rpr_find_item(parser->parsed->measures, measure->name) != NULL)
		ereport(ERROR,
				(errcode(ERRCODE_DUPLICATE_COLUMN),
				 errmsg("measure \"%s\" is specified more than once", measure->name),
				 rpr_errposition(source->text, measure->location)));
	measure->expr = parse_expression(parser, span.start,
									 hasAs ? span.beforeLast.start : span.last.start);
	parser->parsed->measures = lappend(parser->parsed->measures, measure);
}

static void
expect_words(Source *source, const char *first, const char *second)
{
	rpr_expect_word(source, first);
	rpr_expect_word(source, second);
}

static OutputMode
parse_rows_per_match(Source *source)
{
	bool all = rpr_sees_word(source, 0, "all");
	OutputMode mode = OUTPUT_SHOW_EMPTY;

	rpr_take(source);
	rpr_expect_word(source, all ? "rows" : "row");
	expect_words(source, "per", "match");
	if (!all)
		return OUTPUT_ONE_ROW;

	if (rpr_take_word(source, "with"))
	{
		expect_words(source, "unmatched", "rows");
		return OUTPUT_WITH_UNMATCHED;
	}
	if (rpr_take_word(source, "omit"))
		mode = OUTPUT_OMIT_EMPTY;
	else if (!rpr_take_word(source, "show"))
		return mode;
	expect_words(source, "empty", "matches");
	return mode;
}

static ClauseItem *
parse_variable(Source *source)
{
	int location = rpr_peek(source, 0)->start;

	if (!token_is_word(rpr_peek(source, 0)) || sees_pattern(source, 0))
		rpr_expected(source, "a pattern variable");
	rpr_take(source);
	return rpr_make_item(rpr_read_variable(source->text, location), location);
}

static void
parse_skip(Parser *parser)
{
	Source *source = parser->source;
	PatternClause *clause = &parser->parsed->clause;
	bool first;

	rpr_take(source);
	expect_words(source, "match", "skip");
	if (rpr_take_word(source, "past"))
	{
		expect_words(source, "last", "row");
		return;
	}
	if (!rpr_take_word(source, "to"))
		rpr_expected(source, "PAST LAST ROW or TO");
	if (sees_words(source, "next", "row"))
	{
		expect_words(source, "next", "row");
		clause->skip = SKIP_TO_NEXT_ROW;
		return;
	}

	/* FIRST and LAST can be variables themselves. */
	first = rpr_sees_word(source, 0, "first");
	clause->skip = SKIP_TO_LAST;
	if ((first || rpr_sees_word(source, 0, "last")) &&
		token_is_word(rpr_peek(source, 1)) && !sees_pattern(source, 1))
	{
		clause->skip = first ? SKIP_TO_FIRST : SKIP_TO_LAST;
		parser->skipKeyword = parse_variable(source);
		if (!parser->isWindow || section_in_expression(parser, true) != SECTION_SEARCH)
			parser->skipKeyword = NULL;
	}
	clause->skipTarget = parse_variable(source);
}

/* Only the pattern tells whether SKIP TO LAST SEEK skips to a variable SEEK or LAST. */
static void
settle_skip_target(const Parser *parser)
{
	PatternClause *clause = &parser->parsed->clause;

	if (parser->skipKeyword == NULL || rpr_is_variable(clause, clause->skipTarget->name))
		return;
	if (strcmp(clause->skipTarget->name, "SEEK") == 0)
		clause->output = OUTPUT_WINDOW_SEEK;
	clause->skip = SKIP_TO_LAST;
	clause->skipTarget = parser->skipKeyword;
}

static void
parse_pattern(Parser *parser)
{
	Source *source = parser->source;
	ASTNode *pattern;
	int end;

	rpr_take(source);
	rpr_expect_symbol(source, '(');
	pattern = rpr_parse_enclosed_pattern(source->text, source->previous.start, &end);
	rpr_check_pattern_size(pattern, source->text);
	rpr_set_pattern(&parser->parsed->clause, pattern);
	rpr_resume_scanning(source, end);
}

static ClauseItem *
parse_subset(Source *source)
{
	ClauseItem *subset = parse_variable(source);

	rpr_expect_symbol(source, '=');
	rpr_expect_symbol(source, '(');
	do
		subset->members = lappend(subset->members, parse_variable(source));
	while (rpr_take_symbol(source, ','));
	if (!rpr_take_symbol(source, ')'))
		rpr_expected(source, "\",\" or \")\"");
	return subset;
}

static ClauseItem *
parse_definition(Parser *parser)
{
	ClauseItem *definition = parse_variable(parser->source);
	Span span;

	rpr_expect_word(parser->source, "as");

	/* What follows this AS is no label. */
	parser->source->previous = (Token){.kind = TOKEN_SYMBOL};
	span = scan_item(parser, true);
	definition->expr = parse_expression(parser, span.start, span.end);
	return definition;
}

static void
parse_list(Parser *parser)
{
	PatternClause *clause = &parser->parsed->clause;
	int count = 0;

	rpr_take(parser->source);
	do
	{
		if (parser->section == SECTION_MEASURES)
			parse_measure(parser);
		else if (parser->section == SECTION_SUBSET)
			clause->subsets = lappend(clause->subsets, parse_subset(parser->source));
		else
			clause->definitions = lappend(clause->definitions, parse_definition(parser));
	} while (list_goes_on(parser, ++count));
}

static void
parse_section(Parser *parser)
{
	Source *source = parser->source;
	ParsedClause *parsed = parser->parsed;
	Span span;

	switch (parser->section)
	{
		case SECTION_PARTITION:
		case SECTION_ORDER:
			parse_keys(parser);
			break;
		case SECTION_ROWS_PER_MATCH:
			parsed->clause.output = parse_rows_per_match(source);
			break;
		case SECTION_FRAME:
			parsed->frameLocation = rpr_take(source).start;
			rpr_take_word(source, "between");
			scan_item(parser, false);
			break;
		case SECTION_SKIP:
			parse_skip(parser);
			break;
		case SECTION_SEARCH:
			parsed->clause.output = rpr_sees_word(source, 0, "seek")
										? OUTPUT_WINDOW_SEEK
										: OUTPUT_WINDOW_INITIAL;
			rpr_take(source);
			break;
		case SECTION_PATTERN:
			parse_pattern(parser);
			break;
		case SECTION_WITHIN:
			parsed->withinLocation = rpr_take(source).start;
			span = scan_item(parser, true);
			parsed->clause.within = parse_expression(parser, span.start, span.end);
			break;
		default:
			parse_list(parser);
			break;
	}
}

static void
check_section(const Parser *parser, Section section, int location)
{
	const char *text = parser->source->text;
	const char *name = sections[section].name;

	if (section == SECTION_NONE)
		expected_section(parser);
	if (section == SECTION_SEARCH && !parser->isWindow)
		ereport(ERROR, (errcode(ERRCODE_SYNTAX_ERROR),
						errmsg("INITIAL and SEEK are not allowed in MATCH_RECOGNIZE"),
						errhint("They belong to a pattern in a window."),
						rpr_errposition(text, location)));
	if (section == SECTION_ROWS_PER_MATCH && parser->isWindow)
		ereport(
			ERROR,
			(errcode(ERRCODE_SYNTAX_ERROR), errmsg("%s is not allowed in a window", name),
			 errhint("A window yields one row for each input row; use MATCH_RECOGNIZE."),
			 rpr_errposition(text, location)));
	if (section == parser->section)
		ereport(ERROR, (errcode(ERRCODE_SYNTAX_ERROR),
						errmsg("%s is specified more than once", name),
						rpr_errposition(text, location)));
	if (section < parser->section)
		ereport(ERROR,
				(errcode(ERRCODE_SYNTAX_ERROR),
				 errmsg("%s must come before %s", name, sections[parser->section].name),
				 rpr_errposition(text, location)));
	if (section > SECTION_PATTERN && parser->section < SECTION_PATTERN)
		ereport(ERROR, (errcode(ERRCODE_SYNTAX_ERROR),
						errmsg("%s needs a PATTERN before it", name),
						rpr_errposition(text, location)));
}

/* Does the specification begin with the name of the window that it extends? */
static bool
sees_window_name(const Parser *parser)
{
	static const char *const bounds[] = {"between", "current", "unbounded", NULL};
	Source *source = parser->source;

	if (!token_is_name(rpr_peek(source, 0)) || sees_first_word(source, 0, SECTION_FRAME))
		return false;
	if (rpr_sees_word(source, 0, "measures"))
		return rpr_peek(source, 1)->symbol == ')' || rpr_sees_word(source, 1, "order") ||
			   (sees_first_word(source, 1, SECTION_FRAME) &&
				token_is_among(rpr_peek(source, 2), bounds));
	return section_in_expression(parser, true) == SECTION_NONE;
}

/*
 * Parse from an opening parenthesis to the closing one.  Of a window, leave in the text
 * what the core knows, and return NULL if that is all of it.
 */
ParsedClause *
rpr_parse_clause(Source *source, const Level *around, bool isWindow, int location)
{
	ParsedClause *parsed = palloc0(sizeof(ParsedClause));
	Parser parser = {source, around, parsed, isWindow, SECTION_NONE, NULL};
	bool ours = !isWindow;

	check_stack_depth();
	parsed->location = location;
	parsed->frameLocation = -1;
	parsed->clause.output = isWindow ? OUTPUT_WINDOW_INITIAL : OUTPUT_ONE_ROW;
	rpr_expect_symbol(source, '(');
	if (isWindow && sees_window_name(&parser))
		rpr_take(source);

	while (rpr_peek(source, 0)->symbol != ')')
	{
		Section section = next_section(&parser);
		int start = rpr_peek(source, 0)->start;
		bool forCore = section == SECTION_PARTITION || section == SECTION_ORDER ||
					   section == SECTION_FRAME;

		check_section(&parser, section, start);
		ours |= !forCore;
		if (ours && around->inClause)
			ereport(
				ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("pattern recognition is not allowed inside DEFINE or MEASURES"),
				 errhint(
					 "Move it to a WITH query, or into the input of the outer clause."),
				 rpr_errposition(source->text, location)));
		parser.section = section;
		parse_section(&parser);
		if (!forCore)
			rpr_blank(source, start, rpr_peek(source, 0)->start);
	}

	if (ours && parsed->clause.pattern == NULL)
		ereport(
			ERROR,
			(errcode(ERRCODE_SYNTAX_ERROR),
			 isWindow
				 ? errmsg("a window with a part of a pattern clause must have a PATTERN")
				 : errmsg("MATCH_RECOGNIZE must have a PATTERN"),
			 errhint("Expected PATTERN and a pattern in parentheses."),
			 rpr_errposition(source->text, rpr_peek(source, 0)->start)));
	parsed->end = rpr_take(source).end;
	if (!ours)
		return NULL;
	settle_skip_target(&parser);
	rpr_check_clause(&parsed->clause, source->text);
	return parsed;
}
