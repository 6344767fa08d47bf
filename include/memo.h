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

/* A page holds a tile of cells: 2^rowBits rows by 2^columnBits columns. */
typedef struct Memo
{
	Tape tape;
	int columnBits;
	int rowBits;
	int32 columns; /* handed out so far */
	int64 origin;  /* added to every row; see rpr_memo_reset() */
	int64 floor;   /* rows before it are forgotten */
} Memo;

extern void rpr_memo_init(Memo *memo, TapePool *pool, int64 expectedColumns);
extern int32 rpr_memo_add_column(Memo *memo);
extern void rpr_memo_forget(Memo *memo, int64 row);
extern void rpr_memo_reset(Memo *memo, int64 end);
extern int64 rpr_memo_pass(Memo *memo, int32 column, int64 row, int direction,
						   int64 bound, int64 *steps);

static inline int64
memo_index(const Memo *memo, int32 column, int64 row)
{
	int64 line = row + memo->origin;
	int64 page = (line >> memo->rowBits) << TAPE_STRIDE_BITS | column >> memo->columnBits;

	return page << memo->tape.shift | (line << memo->columnBits & memo->tape.mask) |
		   (column & ((1 << memo->columnBits) - 1));
}

static inline int64
memo_get(Memo *memo, int32 column, int64 row)
{
	return *(const int64 *) tape_read(&memo->tape, memo_index(memo, column, row));
}

static inline void
memo_set(Memo *memo, int32 column, int64 row, int64 value)
{
	*(int64 *) tape_write(&memo->tape, memo_index(memo, column, row)) = value;
}

#endif /* RPR_MEMO_H */
