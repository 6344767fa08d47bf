/*-------------------------------------------------------------------------
 *
 * gram.y
 *	  The grammar of row patterns.
 *
 * Lists are left-recursive and parse.c limits the nesting, so the parser's
 * stack stays far below YYMAXDEPTH.  The tree keeps the parentheses that were
 * written, as groups; a sequence or alternation of one item is that item.
 *
 *-------------------------------------------------------------------------
 */

%code top {
#include "postgres.h"
}

%code requires {
#include "pattern_internal.h"
}

%code provides {
extern int rpr_yylex(RPR_YYSTYPE *value, int *location, PatternParser *parser);
}

%code {
#define YYMALLOC palloc
#define YYFREE pfree

/* A location is the byte offset at which a symbol starts. */
#define YYLLOC_DEFAULT(current, rhs, n) ((current) = YYRHSLOC(rhs, (n) > 0 ? 1 : 0))

static ASTNode *make_list_node(ASTKind kind, List *items, int location);
static ASTNode *make_lookaround(bool behind, bool negated);
static void rpr_yyerror(int *location, PatternParser *parser, const char *message);
}

%require "3.6"
%expect 0
%locations
%param {PatternParser *parser}
%define api.pure full
%define api.prefix {rpr_yy}
%define api.token.prefix {TOKEN_}
%define api.location.type {int}
%define parse.lac full
%define parse.error custom

%union
{
	int32		number;
	char	   *name;
	List	   *list;
	ASTNode	   *node;
	Quantifier	quantifier;
}

%token END 0
%token <name> NAME PERMUTE
%token <number> NUMBER
%token EXCLUDE_OPEN EXCLUDE_CLOSE AHEAD NOT_AHEAD BEHIND NOT_BEHIND

%type <node> alternation sequence term primary lookaround
%type <list> alternatives terms arguments
%type <name> variable
%type <quantifier> quantifier greedy
%type <number> opt_min opt_max

/* PERMUTE is a variable, unless a parenthesis follows. */
%precedence PERMUTE
%precedence '('

%%

pattern:
	alternation
		{
			parser->result = $1;
			(void) yynerrs;		/* keep the compiler quiet */
		}
	;

alternation:
	alternatives					{ $$ = make_list_node(AST_ALT, $1, @1); }
	;

alternatives:
	sequence						{ $$ = list_make1($1); }
	| alternatives '|' sequence		{ $$ = lappend($1, $3); }
	;

sequence:
	terms							{ $$ = make_list_node(AST_SEQ, $1, @1); }
	;

terms:
	term							{ $$ = list_make1($1); }
	| terms term					{ $$ = lappend($1, $2); }
	;

term:
	primary quantifier				{ $$ = rpr_make_term(parser, $1, $2); }
	;

primary:
	variable
		{
			$$ = rpr_make_node(AST_VAR, NIL, @1);
			$$->name = $1;
			rpr_count_variable(parser, $$);
		}
	| '^'							{ $$ = rpr_make_node(AST_START, NIL, @1); }
	| '$'							{ $$ = rpr_make_node(AST_END, NIL, @1); }
	| '(' ')'						{ $$ = rpr_make_node(AST_SEQ, NIL, @1); }
	| '(' alternation ')'			{ $$ = rpr_make_node(AST_GROUP, list_make1($2), @1); }
	| PERMUTE '(' arguments ')'		{ $$ = rpr_make_node(AST_PERMUTE, $3, @1); }
	| EXCLUDE_OPEN alternation EXCLUDE_CLOSE
		{
			$$ = rpr_make_node(AST_EXCLUDE, list_make1($2), @1);
		}
	| '(' lookaround alternation ')'
		{
			$$ = $2;
			$$->items = list_make1($3);
			$$->location = @1;
		}
	;

variable:
	NAME
	| PERMUTE
	;

arguments:
	alternation						{ $$ = list_make1($1); }
	| arguments ',' alternation		{ $$ = lappend($1, $3); }
	;

lookaround:
	AHEAD							{ $$ = make_lookaround(false, false); }
	| NOT_AHEAD						{ $$ = make_lookaround(false, true); }
	| BEHIND						{ $$ = make_lookaround(true, false); }
	| NOT_BEHIND					{ $$ = make_lookaround(true, true); }
	;

quantifier:
	%empty							{ $$ = (Quantifier) {1, 1, false}; }
	| greedy
	| greedy '?'
		{
			/* A fixed count leaves nothing to prefer. */
			$$ = $1;
			$$.reluctant = $1.min != $1.max;
		}
	;

greedy:
	'*'								{ $$ = (Quantifier) {0, RPR_UNBOUNDED, false}; }
	| '+'							{ $$ = (Quantifier) {1, RPR_UNBOUNDED, false}; }
	| '?'							{ $$ = (Quantifier) {0, 1, false}; }
	| '{' NUMBER '}'				{ $$ = rpr_make_quantifier(parser, $2, $2, @1); }
	| '{' opt_min ',' opt_max '}'	{ $$ = rpr_make_quantifier(parser, $2, $4, @1); }
	;

opt_min:
	%empty							{ $$ = 0; }
	| NUMBER
	;

opt_max:
	%empty							{ $$ = RPR_UNBOUNDED; }
	| NUMBER
	;

%%

static ASTNode *
make_list_node(ASTKind kind, List *items, int location)
{
	ASTNode *only;

	if (list_length(items) > 1)
		return rpr_make_node(kind, items, location);
	only = linitial(items);
	list_free(items);
	return only;
}

static ASTNode *
make_lookaround(bool behind, bool negated)
{
	ASTNode *node = rpr_make_node(AST_LOOK, NIL, -1);

	node->behind = behind;
	node->negated = negated;
	return node;
}

/*
 * Put into words what could have come next.  Tokens that are only ever expected
 * together are named once, by one of them.
 */
static int
yyreport_syntax_error(const yypcontext_t *context, PatternParser *parser)
{
	static const struct
	{
		int token;
		const char *words;
	} phrases[] = {
		{TOKEN_NAME, "a variable"},
		{'(', "a group"},
		{'^', "an anchor"},
		{'*', "a quantifier"},
		{TOKEN_AHEAD, "\"?=\", \"?!\", \"?<=\", \"?<!\""},
		{TOKEN_NUMBER, "a number"},
		{'|', "\"|\""},
		{',', "\",\""},
		{'}', "\"}\""},
		{')', "\")\""},
		{TOKEN_EXCLUDE_CLOSE, "\"-}\""},
		{TOKEN_END, "the end of the pattern"},
	};
	yysymbol_kind_t symbols[YYNTOKENS];
	int nsymbols = yypcontext_expected_tokens(context, symbols, YYNTOKENS);
	List *expected = NIL;

	for (int i = 0; i < lengthof(phrases); i++)
	{
		for (int j = 0; j < nsymbols; j++)
		{
			if (symbols[j] == YYTRANSLATE(phrases[i].token))
				expected = lappend(expected, pstrdup(phrases[i].words));
		}
	}
	rpr_syntax_error(parser, expected);
	return 0;
}

/* With syntax errors reported above, Bison calls this only if its stack is full. */
static void
rpr_yyerror(int *location, PatternParser *parser, const char *message)
{
	ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX),
			errmsg("pattern is too complex to parse"),
			errhint("Remove some levels of nesting."),
			rpr_errposition(parser->text, *location));
}
