/*-------------------------------------------------------------------------
 *
 * engine.h
 *	  What the files of the matcher share.
 *
 * A position lies between rows: position p is just before row p.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_ENGINE_H
#define RPR_ENGINE_H

#include "automaton.h"
#include "match.h"
#include "memo.h"

#define NO_NODE INT64CONST(-1)

/* A cell of Matcher.facts for a condition that fails; one that holds is passable. */
#define FACT_FALSE (-1)

/* The runs of matches; see path.c. */
typedef struct Paths
{
	Tape nodes;
	int64 floor;
	int64 count;
	int nsets;
	bool *members; /* [variable * nsets + set] */
	int *tallies;  /* for each set */
	int64 *counts; /* room for one node's */
} Paths;

typedef struct Nfa Nfa;

struct Matcher
{
	const Pattern *pattern;
	MatchHost host;
	MatchOptions options;
	MatchStats stats;
	TapePool *pool;
	Automaton *automaton;
	MatchState *entry;
	uint64 serial;
	Paths paths;

	/* What the current attempt can see */
	int64 first; /* the partition's first row */
	int64 known; /* the rows before this one exist */
	int64 start;
	int64 visible; /* the rows before this one exist, and WITHIN allows them */
	int64 frameEnd;
	bool cutByWithin; /* WITHIN refused the row "visible" */
	bool cutByFrame;  /* something in "outcomes" depends on frameEnd */

	/*
	 * "facts" has a column for each variable, and holds for good.  "outcomes" has what
	 * may change when a later attempt sees more rows.
	 */
	Memo facts;
	Memo outcomes;

	/* The backtracker */
	Tape stack;
	int64 depth;
	bool lookbehindsLookAhead;

	Nfa *nfa; /* NULL for ENGINE_BACKTRACK */
};

/* matcher.c */
extern bool rpr_row_exists(Matcher *m, int64 row);
extern bool rpr_reveal_row(Matcher *m, int64 row);

/* backtrack.c */
extern void rpr_backtrack_init(Matcher *m);
extern bool rpr_backtrack(Matcher *m, Match *match);
extern bool rpr_assertion_holds(Matcher *m, const PatternElement *element,
								int64 position);

/* nfa.c */
extern Nfa *rpr_nfa_create(Matcher *m);
extern void rpr_nfa_reset(Nfa *nfa);
extern bool rpr_nfa_match(Matcher *m, Match *match);

/* path.c */
extern void rpr_paths_init(Matcher *m);
extern int64 rpr_path_prepend(Matcher *m, const PatternElement *element, int64 start,
							  int64 end, int64 next);
extern int64 rpr_path_end(Matcher *m, int64 node);
extern void rpr_paths_forget(Matcher *m, int64 row);

static inline const Edge *
state_edges(Matcher *m, MatchState *state)
{
	if (unlikely(state->edges == NULL))
		rpr_expand_state(m->automaton, state);
	return state->edges;
}

/* May the current attempt, going forwards, take this row? */
static inline bool
row_is_visible(Matcher *m, int64 row)
{
	if (unlikely(row >= m->frameEnd))
	{
		m->cutByFrame = true;
		return false;
	}
	return row < m->visible || rpr_reveal_row(m, row);
}

/* The cell of a row-local condition, which is evaluated if this is its first use. */
static inline int64
condition_fact(Matcher *m, int variable, int64 row)
{
	int64 fact = memo_get(&m->facts, variable, row);

	if (fact == 0)
	{
		fact = m->host.holds(m->host.arg, variable, row) ? MEMO_PASSABLE : FACT_FALSE;
		memo_set(&m->facts, variable, row, fact);
	}
	return fact;
}

#endif /* RPR_ENGINE_H */
