/*-------------------------------------------------------------------------
 *
 * memo.c
 *	  The tables in which the matcher remembers what it found at each row.
 *
 * Stepping over passable cells compresses the path as union-find does, so that
 * crossing the same stretch again is nearly free.  That is what makes the loops of
 * one variable cost the same whatever their bounds.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "memo.h"

#define MAX_COLUMN_BITS 6

/* Far below the line at which memo_index() would overflow. */
#define MAX_ORIGIN (INT64CONST(1) << 40)

void
rpr_memo_init(Memo *memo, TapePool *pool, int64 expectedColumns)
{
	rpr_tape_init(&memo->tape, pool, sizeof(int64));
	memo->columnBits = Min((int) pg_ceil_log2_64(expectedColumns), MAX_COLUMN_BITS);
	memo->rowBits = memo->tape.shift - memo->columnBits;
	memo->columns = 0;
	memo->origin = memo->floor = 0;
}

int32
rpr_memo_add_column(Memo *memo)
{
	return memo->columns++;
}

void
rpr_memo_forget(Memo *memo, int64 row)
{
	memo->floor = Max(memo->floor, row);
	tape_forget(&memo->tape, memo_index(memo, 0, memo->floor));
}

/*
 * Make every cell 0 again, given that none from row "end" on was written.  The rows
 * simply move to a part of the tape that is still blank.
 */
void
rpr_memo_reset(Memo *memo, int64 end)
{
	memo->origin += Max(end - memo->floor, 0);
	if (memo->origin > MAX_ORIGIN)
	{
		rpr_tape_clear(&memo->tape);
		memo->origin = 0;
	}
	rpr_memo_forget(memo, memo->floor);
}

/* A passable cell has its reach forwards in the upper half, backwards in the lower. */
static inline int64
reach(int64 cell, int direction)
{
	return direction > 0 ? cell >> 32 : -(cell & PG_INT32_MAX);
}

static inline int64
with_reach(int64 cell, int direction, int64 distance)
{
	distance = Min(distance, PG_INT32_MAX);
	return direction > 0 ? distance << 32 | (cell & PG_INT32_MAX)
						 : (cell & ~(int64) PG_INT32_MAX) | distance;
}

/*
 * The first row, from the given one on, whose cell is not passable; "bound" if there
 * is none before it.  The direction is 1 or -1.
 */
int64
rpr_memo_pass(Memo *memo, int32 column, int64 row, int direction, int64 bound,
			  int64 *steps)
{
	int64 end = row;
	int64 hops = 0;
	int64 cell;

	while ((bound - end) * direction > 0 && (cell = memo_get(memo, column, end)) > 0)
	{
		CHECK_FOR_INTERRUPTS();
		end += reach(cell, direction);
		hops++;
	}
	*steps += hops;

	for (; hops > 1; hops--)
	{
		CHECK_FOR_INTERRUPTS();
		cell = memo_get(memo, column, row);
		memo_set(memo, column, row, with_reach(cell, direction, (end - row) * direction));
		row += reach(cell, direction);
	}
	return (bound - end) * direction > 0 ? end : bound;
}
