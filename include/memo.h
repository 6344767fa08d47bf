/*-------------------------------------------------------------------------
 *
 * memo.h
 *	  A sparse table of int64 cells, by row and column, on a tape.
 *
 * A cell is 0 until written.  A positive cell is "passable": a search for the next
 * cell that is not may step over it, and it says how far, in either direction.
 * Negative cells mean what their writer likes.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_MEMO_H
#define RPR_MEMO_H

#include "tape.h"

#define MEMO_PASSABLE ((INT64CONST(1) << 32) | 1)

#define MEMO_STRETCHES 16

/* The cells of a column from line "from" up to, but not including, "to" are passable. */
typedef struct Stretch
{
	int32 column;
	int64 from;
	int64 to;
} Stretch;

/* A page holds a tile of cells: tileRows by tileColumns, both powers of 2. */
typedef struct Memo
{
	/* The tile that was used last, with its first row and column */
	int64 *tile;
	int64 tileRow;
	int32 tileColumn;

	uint64 tileRows;
	uint32 tileColumns;
	int rowBits;
	int columnBits;
	int32 columns; /* handed out so far */
	int64 origin;  /* a row plus this is its line; see rpr_memo_reset() */
	int64 floor;   /* rows before it are forgotten */
	int64 top;	   /* no row after it was written */
	Tape tape;
	Stretch stretches[MEMO_STRETCHES]; /* those that were crossed last, by column */
} Memo;

extern void rpr_memo_init(Memo *memo, TapePool *pool, int64 expectedColumns);
extern int32 rpr_memo_add_column(Memo *memo);
extern int64 *rpr_memo_seek(Memo *memo, int32 column, int64 row);
extern void rpr_memo_forget(Memo *memo, int64 row);
extern void rpr_memo_reset(Memo *memo);
extern int64 rpr_memo_pass(Memo *memo, int32 column, int64 row, int direction,
						   int64 bound, int64 *steps);

static inline int64 *
memo_cell(Memo *memo, int32 column, int64 row)
{
	uint64 down = row - memo->tileRow;
	uint32 across = column - memo->tileColumn;

	if (unlikely(down >= memo->tileRows || across >= memo->tileColumns))
		return rpr_memo_seek(memo, column, row);
	return &memo->tile[down * memo->tileColumns + across];
}

static inline int64
memo_get(Memo *memo, int32 column, int64 row)
{
	return *memo_cell(memo, column, row);
}

static inline void
memo_set(Memo *memo, int32 column, int64 row, int64 value)
{
	*memo_cell(memo, column, row) = value;
	memo->top = Max(memo->top, row);
}

#endif /* RPR_MEMO_H */
