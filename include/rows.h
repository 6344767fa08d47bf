/*-------------------------------------------------------------------------
 *
 * rows.h
 *	  The rows of the current partition that matching can still reach.
 *
 * Rows are numbered as the matcher wants it, read from the input only when asked for,
 * and cut down to the columns that someone registered.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_ROWS_H
#define RPR_ROWS_H

#include "nodes/execnodes.h"

#include "tape.h"

typedef struct StoredColumn
{
	int input; /* index in the input slot */
	int16 length;
	bool byValue;
} StoredColumn;

/* A partition key, with its value in the current partition. */
typedef struct KeyValue
{
	StoredColumn column;
	FmgrInfo equal;
	Oid collation;
	Datum value;
	bool isnull;
} KeyValue;

typedef struct RowBuffer
{
	PlanState *input;
	TapePool *pool;
	int lastInput; /* so many columns of the input are needed */

	/*
	 * A record is a Datum for each column, and then a null flag for each.  The Datum of a
	 * value passed by reference is its place in "bytes".
	 */
	Tape records;
	Tape bytes;
	int64 endByte;
	StoredColumn *columns;
	int ncolumns;
	int nullsOffset;

	/*
	 * A value passed by reference is pinned where it lies.  A loop over many rows sets
	 * this to get a copy in the current memory context instead.
	 */
	bool copyValues;

	KeyValue *keys;
	int nkeys;
	MemoryContext keyContext;
	MemoryContext scratch;

	int64 first;   /* of the partition */
	int64 end;	   /* the first row not read */
	bool complete; /* is that the end of the partition? */
	bool exhausted;
	TupleTableSlot *pending; /* the first row of the next partition, if it was read */
} RowBuffer;

extern RowBuffer *rpr_rows_create(PlanState *input, List *partitionKeys, TapePool *pool);
extern int rpr_rows_add_column(RowBuffer *rows, AttrNumber column);
extern void rpr_rows_seal(RowBuffer *rows);
extern void rpr_rows_rewind(RowBuffer *rows);
extern bool rpr_rows_next_partition(RowBuffer *rows);
extern int64 rpr_rows_read(RowBuffer *rows, int64 row);
extern void rpr_rows_forget(RowBuffer *rows, int64 row);
extern Datum rpr_rows_copy(RowBuffer *rows, int column, int64 place);

static inline bool
rows_have(RowBuffer *rows, int64 row)
{
	return row >= rows->first && (row < rows->end || row < rpr_rows_read(rows, row));
}

/* A registered column of a row that has been read. */
static pg_attribute_always_inline Datum
rows_value(RowBuffer *rows, int64 row, int column, bool *isnull)
{
	const char *record = tape_read(&rows->records, row);
	int64 cell = ((const int64 *) record)[column];

	*isnull = record[rows->nullsOffset + column];
	if (rows->columns[column].byValue || *isnull)
		return (Datum) cell;
	if (unlikely(cell < 0 || rows->copyValues))
		return rpr_rows_copy(rows, column, cell);
	return PointerGetDatum(tape_pin(&rows->bytes, cell));
}

#endif /* RPR_ROWS_H */
