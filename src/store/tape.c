/*-------------------------------------------------------------------------
 *
 * tape.c
 *	  The page cache behind tapes.
 *
 * A hash table finds each page, in memory or in the file.  When work_mem is used
 * up, the page that was looked up longest ago goes to the file.  Pages below their
 * tape's floor are collected in sweeps, each after the number of pages has doubled,
 * so raising a floor costs nothing and a page's share of the sweeps is constant.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "nodes/pg_list.h"
#include "port/pg_bitutils.h"
#include "storage/buffile.h"
#include "utils/resowner.h"

#include "tape.h"

#define BLOCKS_PER_PAGE (TAPE_PAGE_SIZE / BLCKSZ)
#define MIN_FRAMES 16
#define MIN_SWEEP 8

typedef struct PageEntry
{
	TapePage *page;
	char status;
} PageEntry;

static inline uint32
hash_page(const TapePage *page)
{
	uint64 mixed = ((uint64) page->number + (uintptr_t) page->tape) *
				   UINT64CONST(0x9E3779B97F4A7C15);

	return murmurhash32((uint32) (mixed >> 32));
}

#define SH_PREFIX pages
#define SH_ELEMENT_TYPE PageEntry
#define SH_KEY_TYPE TapePage *
#define SH_KEY page
#define SH_HASH_KEY(tb, key) hash_page(key)
#define SH_EQUAL(tb, a, b) ((a)->number == (b)->number && (a)->tape == (b)->tape)
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

struct TapePool
{
	MemoryContext context;
	ResourceOwner owner; /* of the file, which outlives any one fetch */
	pages_hash *pages;
	uint32 sweepAt; /* sweep when there are this many pages */
	uint64 epoch;

	dlist_head resident; /* least recently used first */
	slist_head freeFrames;
	int frames;
	int maxFrames;

	BufFile *file;
	int blocks;
	List *freeBlocks;
};

TapePool *
rpr_pool_create(void)
{
	TapePool *pool = palloc0(sizeof(TapePool));

	pool->context = CurrentMemoryContext;
	pool->owner = CurrentResourceOwner;
	pool->pages = pages_create(CurrentMemoryContext, 32, NULL);
	pool->sweepAt = MIN_SWEEP;
	pool->epoch = 1;
	dlist_init(&pool->resident);
	slist_init(&pool->freeFrames);
	pool->maxFrames = Max(work_mem / (TAPE_PAGE_SIZE / 1024), MIN_FRAMES);
	return pool;
}

void
rpr_pool_close(TapePool *pool)
{
	if (pool->file != NULL)
		BufFileClose(pool->file);
	pool->file = NULL;
}

/* Incrementing this counter releases every pin. */
uint64 *
rpr_pool_epoch(TapePool *pool)
{
	return &pool->epoch;
}

int64
rpr_pool_disk_bytes(const TapePool *pool)
{
	return (int64) pool->blocks * TAPE_PAGE_SIZE;
}

void
rpr_tape_init(Tape *tape, TapePool *pool, Size itemSize)
{
	Assert(itemSize > 0 && itemSize <= TAPE_PAGE_SIZE);
	tape->pool = pool;
	tape->epoch = &pool->epoch;
	tape->itemSize = (int64) itemSize;
	tape->shift = pg_leftmost_one_pos32(TAPE_PAGE_SIZE / itemSize);
	tape->mask = (INT64CONST(1) << tape->shift) - 1;
	tape->floor = 0;
	for (int i = 0; i < TAPE_WINDOWS; i++)
		tape->windows[i].number = -1;
}

static TapeWindow *
window_on(const TapePage *page)
{
	for (int i = 0; i < TAPE_WINDOWS; i++)
		if (page->tape->windows[i].number == page->number)
			return &page->tape->windows[i];
	return NULL;
}

static void
release_frame(TapePool *pool, TapePage *page)
{
	dlist_delete(&page->lru);
	slist_push_head(&pool->freeFrames, (slist_node *) page->data);
	page->data = NULL;
}

static void
drop_page(TapePool *pool, TapePage *page)
{
	TapeWindow *window = window_on(page);

	if (window != NULL)
		window->number = -1;
	if (page->data != NULL)
		release_frame(pool, page);
	if (page->block >= 0)
		pool->freeBlocks = lappend_int(pool->freeBlocks, page->block);
	pages_delete(pool->pages, page);
	pfree(page);
}

/* Drop the pages that lie below their tape's floor. */
static void
sweep(TapePool *pool)
{
	pages_iterator iterator;
	PageEntry *entry;

	pages_start_iterate(pool->pages, &iterator);
	while ((entry = pages_iterate(pool->pages, &iterator)) != NULL)
		if (entry->page->number < entry->page->tape->floor &&
			entry->page->pin != pool->epoch)
			drop_page(pool, entry->page);

	/* The table never shrinks, and a sweep costs as much as the table is large. */
	pool->sweepAt = Max(2 * pool->pages->members + MIN_SWEEP, pool->pages->size / 256);
}

/* Empty the tape, and lower its floor to the start. */
void
rpr_tape_clear(Tape *tape)
{
	MemoryContext caller = MemoryContextSwitchTo(tape->pool->context);

	tape->floor = PG_INT64_MAX;
	sweep(tape->pool);
	tape->floor = 0;
	MemoryContextSwitchTo(caller);
}

static void
seek_page(TapePool *pool, const TapePage *page)
{
	if (BufFileSeekBlock(pool->file, (int64) page->block * BLOCKS_PER_PAGE) != 0)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not seek in row pattern temporary file")));
}

static void
write_page(TapePool *pool, TapePage *page)
{
	if (pool->file == NULL)
	{
		ResourceOwner caller = CurrentResourceOwner;

		CurrentResourceOwner = pool->owner;
		pool->file = BufFileCreateTemp(false);
		CurrentResourceOwner = caller;
	}
	if (page->block < 0 && pool->freeBlocks != NIL)
	{
		page->block = llast_int(pool->freeBlocks);
		pool->freeBlocks = list_delete_last(pool->freeBlocks);
	}
	else if (page->block < 0)
		page->block = pool->blocks++;

	seek_page(pool, page);
	BufFileWrite(pool->file, page->data, TAPE_PAGE_SIZE);
	page->dirty = false;
}

static void
read_page(TapePool *pool, TapePage *page)
{
	seek_page(pool, page);
	if (BufFileRead(pool->file, page->data, TAPE_PAGE_SIZE) != TAPE_PAGE_SIZE)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not read from row pattern temporary file")));
}

/* Free the frame of the least recently used page that nobody points into, if any. */
static void
evict(TapePool *pool)
{
	dlist_iter iterator;

	dlist_foreach(iterator, &pool->resident)
	{
		TapePage *page = dlist_container(TapePage, lru, iterator.cur);

		if (page->pin == pool->epoch || window_on(page) != NULL)
			continue;
		if (page->number < page->tape->floor || (!page->dirty && page->block < 0))
			drop_page(pool, page);
		else
		{
			if (page->dirty)
				write_page(pool, page);
			release_frame(pool, page);
		}
		return;
	}
}

static char *
acquire_frame(TapePool *pool)
{
	if (pool->pages->members >= pool->sweepAt)
		sweep(pool);
	if (slist_is_empty(&pool->freeFrames) && pool->frames >= pool->maxFrames)
		evict(pool);
	if (!slist_is_empty(&pool->freeFrames))
		return (char *) slist_pop_head_node(&pool->freeFrames);
	pool->frames++;
	return palloc(TAPE_PAGE_SIZE);
}

/* Bring a page into memory, creating it if need be. */
static TapePage *
fault_page(TapePool *pool, TapePage *key)
{
	MemoryContext caller = MemoryContextSwitchTo(pool->context);
	char *frame = acquire_frame(pool);
	bool found;
	PageEntry *entry = pages_insert(pool->pages, key, &found);
	TapePage *page;

	if (!found)
		entry->page = memcpy(palloc(sizeof(TapePage)), key, sizeof(TapePage));
	page = entry->page;
	page->data = frame;
	dlist_push_tail(&pool->resident, &page->lru);
	if (page->block >= 0)
		read_page(pool, page);
	else
		memset(frame, 0, TAPE_PAGE_SIZE);
	MemoryContextSwitchTo(caller);
	return page;
}

/* Point one of the tape's windows at a page. */
void
rpr_tape_load(Tape *tape, TapeWindow *window, int64 number)
{
	TapePool *pool = tape->pool;
	TapePage key = {.tape = tape, .number = number, .block = -1};
	PageEntry *entry = pages_lookup(pool->pages, &key);

	Assert(number >= tape->floor);
	window->number = -1;
	if (entry != NULL && entry->page->data != NULL)
	{
		window->page = entry->page;
		dlist_move_tail(&pool->resident, &window->page->lru);
	}
	else
		window->page = fault_page(pool, &key);
	window->data = window->page->data;
	window->number = number;
}
