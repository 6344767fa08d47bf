/*-------------------------------------------------------------------------
 *
 * tape.h
 *	  Arrays that stay within work_mem by spilling to disk.
 *
 * A tape is an array of fixed-size items, indexed by int64.  It may be sparse,
 * an item that was never written reads as zeros, and items before a moving floor
 * can be given up.  The tapes of one pool share its memory and its temporary file.
 *
 * A pointer to an item is valid until the next access to the same tape, unless the
 * item was pinned.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_TAPE_H
#define RPR_TAPE_H

#include "lib/ilist.h"

#define TAPE_PAGE_BITS 15
#define TAPE_PAGE_SIZE (1 << TAPE_PAGE_BITS)
#define TAPE_WINDOWS 4

typedef struct TapePool TapePool;

typedef struct TapePage
{
	struct Tape *tape;
	int64 number;
	char *data; /* NULL while on disk only */
	int block;	/* place in the file, in pages; -1 if none */
	bool dirty;
	uint64 pin; /* pinned while this is the pool's epoch */
	dlist_node lru;
} TapePage;

/* A page that the tape reaches without a lookup, and that is never evicted. */
typedef struct TapeWindow
{
	int64 number; /* -1 if empty */
	char *data;
	TapePage *page;
} TapeWindow;

typedef struct Tape
{
	TapePool *pool;
	const uint64 *epoch; /* the pool's */
	int64 itemSize;
	int shift;	 /* log2 of the items on a page */
	int64 mask;	 /* the items on a page, less one */
	int64 floor; /* the first page still wanted */
	TapeWindow windows[TAPE_WINDOWS];
} Tape;

extern TapePool *rpr_pool_create(void);
extern void rpr_pool_close(TapePool *pool);
extern uint64 *rpr_pool_epoch(TapePool *pool);
extern int64 rpr_pool_disk_bytes(const TapePool *pool);

extern void rpr_tape_init(Tape *tape, TapePool *pool, Size itemSize);
extern void rpr_tape_clear(Tape *tape);
extern void rpr_tape_load(Tape *tape, TapeWindow *window, int64 number);

/* "choice" picks the window, and must always be the same for one page. */
static inline TapeWindow *
tape_page(Tape *tape, int64 number, int64 choice)
{
	TapeWindow *window = &tape->windows[choice & (TAPE_WINDOWS - 1)];

	if (unlikely(window->number != number))
		rpr_tape_load(tape, window, number);
	return window;
}

static inline TapeWindow *
tape_window(Tape *tape, int64 index)
{
	return tape_page(tape, index >> tape->shift, index >> tape->shift);
}

static inline const void *
tape_read(Tape *tape, int64 index)
{
	return tape_window(tape, index)->data + (index & tape->mask) * tape->itemSize;
}

static inline void *
tape_write(Tape *tape, int64 index)
{
	TapeWindow *window = tape_window(tape, index);

	window->page->dirty = true;
	return window->data + (index & tape->mask) * tape->itemSize;
}

/* Read an item, and keep it where it is until the pool's epoch is advanced. */
static inline const void *
tape_pin(Tape *tape, int64 index)
{
	TapeWindow *window = tape_window(tape, index);

	window->page->pin = *tape->epoch;
	return window->data + (index & tape->mask) * tape->itemSize;
}

/* Promise never to ask again for an item before this one. */
static inline void
tape_forget(Tape *tape, int64 index)
{
	tape->floor = Max(tape->floor, index >> tape->shift);
}

#endif /* RPR_TAPE_H */
