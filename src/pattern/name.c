/*-------------------------------------------------------------------------
 *
 * name.c
 *	  Reads and spells the names of pattern variables.
 *
 * A name is kept as CLASSIFIER() returns it: unquoted ASCII letters are folded
 * to upper case, and it is shorter than NAMEDATALEN.  What rpr_quote_variable
 * writes reads back as the same name, in a pattern and in SQL text.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "common/keywords.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "parser/scansup.h"

#include "pattern_internal.h"

/*
 * Characters that word processors and web pages slip into pasted text.  SQL takes
 * them for letters, which leads to baffling errors.
 */
typedef struct StrayCharacter
{
	pg_wchar first;
	pg_wchar last;
	const char *name;
	const char *hint;
} StrayCharacter;

#define USE_SPACE "Replace it with an ordinary space."
#define USE_QUOTE "Replace it with a plain quote: ' for a string, \" for a name."
#define USE_HYPHEN "Replace it with a plain \"-\"."
#define USE_NOTHING "Delete it; it may be invisible in your editor."

static const StrayCharacter stray_characters[] = {
	{0x0085, 0x0085, "Unicode line break", USE_SPACE},
	{0x00A0, 0x00A0, "no-break space", USE_SPACE},
	{0x00AB, 0x00AB, "typographic quote", USE_QUOTE},
	{0x00AD, 0x00AD, "soft hyphen", USE_NOTHING},
	{0x00B4, 0x00B4, "typographic quote", USE_QUOTE},
	{0x00BB, 0x00BB, "typographic quote", USE_QUOTE},
	{0x1680, 0x1680, "Unicode space", USE_SPACE},
	{0x2000, 0x2006, "Unicode space", USE_SPACE},
	{0x2007, 0x2007, "no-break space", USE_SPACE},
	{0x2008, 0x200A, "Unicode space", USE_SPACE},
	{0x200B, 0x200B, "zero-width space", USE_NOTHING},
	{0x200C, 0x200F, "zero-width character", USE_NOTHING},
	{0x2010, 0x2015, "typographic dash", USE_HYPHEN},
	{0x2018, 0x201F, "typographic quote", USE_QUOTE},
	{0x2028, 0x2029, "Unicode line break", USE_SPACE},
	{0x202A, 0x202E, "zero-width character", USE_NOTHING},
	{0x202F, 0x202F, "no-break space", USE_SPACE},
	{0x2032, 0x2033, "typographic quote", USE_QUOTE},
	{0x2039, 0x203A, "typographic quote", USE_QUOTE},
	{0x205F, 0x205F, "Unicode space", USE_SPACE},
	{0x2060, 0x2069, "zero-width character", USE_NOTHING},
	{0x2212, 0x2212, "typographic minus sign", USE_HYPHEN},
	{0x3000, 0x3000, "ideographic space", USE_SPACE},
	{0xFEFF, 0xFEFF, "byte-order mark", USE_NOTHING},
	{0xFF02, 0xFF02, "typographic quote", USE_QUOTE},
	{0xFF07, 0xFF07, "typographic quote", USE_QUOTE},
	{0xFF0D, 0xFF0D, "typographic minus sign", USE_HYPHEN},
};

/*
 * Words to quote although this server may not know them: those of row pattern
 * recognition, and those that PostgreSQL has reserved since version 15.
 */
static const char *const future_keywords[] = {
	"CLASSIFIER", "DEFINE",	 "INITIAL", "MATCH_NUMBER", "MATCH_RECOGNIZE", "MEASURES",
	"PATTERN",	  "PERMUTE", "SEEK",	"SUBSET",		"SYSTEM_USER",
};

/* An error cursor for a byte offset in text; to be used inside ereport. */
int
rpr_errposition(const char *text, int location)
{
	if (text == NULL || location < 0)
		return 0;
	return errposition(pg_mbstrlen_with_len(text, location) + 1);
}

/*
 * The code point of the non-ASCII character at s, or 0 if it has none.  Sets
 * *length to its bytes, of which there are at most "available".
 */
static pg_wchar
code_point(const char *s, int available, int *length)
{
	int encoding = GetDatabaseEncoding();
	unsigned char utf8[MAX_MULTIBYTE_CHAR_LEN * MAX_CONVERSION_GROWTH + 1];
	Oid conversion;

	/* What is pasted into a SQL_ASCII database is most likely UTF-8. */
	if (encoding == PG_SQL_ASCII)
		encoding = PG_UTF8;

	*length = pg_encoding_verifymbchar(encoding, s, available);
	if (*length < 0)
	{
		*length = 1;
		return 0;
	}
	if (encoding == PG_UTF8)
		return utf8_to_unicode((const unsigned char *) s);

	conversion =
		IsTransactionState() ? FindDefaultConversionProc(encoding, PG_UTF8) : InvalidOid;
	if (!OidIsValid(conversion) ||
		pg_do_encoding_conversion_buf(conversion, encoding, PG_UTF8,
									  (unsigned char *) unconstify(char *, s), *length,
									  utf8, sizeof(utf8), true) != *length)
		return 0;
	return utf8_to_unicode(utf8);
}

/* Find the first stray character of a word, with its offset and code point. */
static const StrayCharacter *
find_stray_character(const char *word, int length, int *offset, pg_wchar *code)
{
	int step;

	for (int i = 0; i < length; i += step)
	{
		CHECK_FOR_INTERRUPTS();
		step = 1;
		if (!IS_HIGHBIT_SET(word[i]))
			continue;
		*offset = i;
		*code = code_point(word + i, length - i, &step);

		/* Persian and the Indic scripts need the joiners to spell words. */
		if ((*code == 0x200C || *code == 0x200D) && i > 0 && IS_HIGHBIT_SET(word[i - 1]))
			continue;
		for (int j = 0; j < lengthof(stray_characters); j++)
		{
			if (*code >= stray_characters[j].first && *code <= stray_characters[j].last)
				return &stray_characters[j];
		}
	}
	return NULL;
}

/* Refuse an unquoted word that holds what only looks like a space, quote or dash. */
void
rpr_check_word(const char *text, int location, int length)
{
	int offset;
	pg_wchar code;
	const StrayCharacter *stray =
		find_stray_character(text + location, length, &offset, &code);

	if (stray != NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("unexpected %s (U+%04X)", stray->name, (unsigned int) code),
				errhint("%s", stray->hint), rpr_errposition(text, location + offset));
}

/* The name that a token spells, quoted or not.  warn tells of a truncation. */
char *
rpr_decode_name(const char *token, int length, bool warn)
{
	bool quoted = token[0] == '"';
	int end = quoted ? length - 1 : length;
	char *name = palloc(length + 1);
	int n = 0;

	for (int i = quoted ? 1 : 0; i < end; i++)
	{
		CHECK_FOR_INTERRUPTS();
		name[n++] = quoted ? token[i] : pg_ascii_toupper(token[i]);
		if (token[i] == '"')
			i++;
	}
	name[n] = '\0';
	truncate_identifier(name, n, warn);
	return name;
}

/* Refuse an unquoted name that could not qualify a column, as in "name.x". */
void
rpr_check_unreserved(const char *name, const char *text, int location)
{
	int keyword = ScanKeywordLookup(name, &ScanKeywords);

	if (keyword >= 0 && (ScanKeywordCategories[keyword] == RESERVED_KEYWORD ||
						 ScanKeywordCategories[keyword] == TYPE_FUNC_NAME_KEYWORD))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("reserved word %s needs quotes to be a pattern variable", name),
				errhint("Write \"%s\", or choose another name.", name),
				rpr_errposition(text, location));
}

static bool
is_letter(char c)
{
	return (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z') || c == '_' ||
		   IS_HIGHBIT_SET(c);
}

static bool
is_digit(char c)
{
	return c >= '0' && c <= '9';
}

/* The bytes of the SQL identifier at s, with its quotes; 0 if there is none. */
static int
identifier_length(const char *s)
{
	const char *p = s;

	if (is_letter(*s))
	{
		while (is_letter(*p) || is_digit(*p) || *p == '$')
		{
			CHECK_FOR_INTERRUPTS();
			p++;
		}
		return p - s;
	}

	/* A doubled quote looks like two quoted pieces that touch. */
	while (*p == '"')
	{
		CHECK_FOR_INTERRUPTS();
		p = strchr(p + 1, '"');
		if (p == NULL)
			return 0;
		p++;
	}
	return p - s > 2 ? p - s : 0;
}

/*
 * The variable named at a location in SQL text.  The core's scanner has been
 * over it, and has told of any truncation.
 */
char *
rpr_read_variable(const char *text, int location)
{
	const char *start = text + location;
	int length = identifier_length(start);
	char *name;

	if (length == 0)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("expected the name of a pattern variable"),
				rpr_errposition(text, location));
	if (pg_strncasecmp(start, "U&\"", 3) == 0)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("Unicode escapes are not supported in a pattern variable"),
				errhint("Write the characters themselves."),
				rpr_errposition(text, location));

	name = rpr_decode_name(start, length, false);
	if (*start != '"')
	{
		rpr_check_word(text, location, length);
		rpr_check_unreserved(name, text, location);
	}
	return name;
}

/*
 * Every keyword gets quotes, reserved or not: a dump must load into a later
 * server, which may have reserved it.
 */
static bool
needs_quotes(const char *name)
{
	int offset;
	pg_wchar code;

	if (!is_letter(*name) || ScanKeywordLookup(name, &ScanKeywords) >= 0)
		return true;
	for (const char *p = name; *p; p++)
	{
		if ((*p >= 'a' && *p <= 'z') || !(is_letter(*p) || is_digit(*p)))
			return true;
	}
	for (int i = 0; i < lengthof(future_keywords); i++)
	{
		if (strcmp(name, future_keywords[i]) == 0)
			return true;
	}
	return find_stray_character(name, strlen(name), &offset, &code) != NULL;
}

/* A spelling that reads back as the name; it may be the argument itself. */
const char *
rpr_quote_variable(const char *name)
{
	char *quoted;
	char *out;

	if (!needs_quotes(name))
		return name;

	out = quoted = palloc(2 * strlen(name) + 3);
	*out++ = '"';
	for (const char *p = name; *p; p++)
	{
		if (*p == '"')
			*out++ = '"';
		*out++ = *p;
	}
	*out++ = '"';
	*out = '\0';
	return quoted;
}

/* A table that numbers names; release it with hash_destroy. */
HTAB *
rpr_create_name_table(void)
{
	HASHCTL control = {.keysize = NAMEDATALEN,
					   .entrysize = sizeof(NameEntry),
					   .hcxt = CurrentMemoryContext};

	return hash_create("pattern variables", 16, &control,
					   HASH_ELEM | HASH_STRINGS | HASH_CONTEXT);
}

/* The number of a name; a new name gets the next one. */
int
rpr_name_number(HTAB *table, const char *name)
{
	bool found;
	NameEntry *entry = hash_search(table, name, HASH_ENTER, &found);

	if (!found)
		entry->number = hash_get_num_entries(table) - 1;
	return entry->number;
}
