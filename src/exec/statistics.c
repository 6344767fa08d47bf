/*-------------------------------------------------------------------------
 *
 * statistics.c
 *	  The figures of EXPLAIN ANALYZE, gathered from parallel workers too.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/parallel.h"
#include "storage/lwlock.h"

#include "node.h"

typedef struct SharedStats
{
	slock_t mutex;
	int64 stats[FLEXIBLE_ARRAY_MEMBER]; /* a PatternStats */
} SharedStats;

static Size
stats_size(const PatternState *state)
{
	return offsetof(PatternStats, variables) +
		   state->plan.pattern.nvariables * sizeof(VariableStats);
}

PatternStats *
rpr_stats_create(const PatternState *state)
{
	return MemoryContextAllocZero(state->context, stats_size(state));
}

/* Counts add up; peaks are those of the process that had the highest. */
static void
add_stats(const PatternState *state, PatternStats *total, const PatternStats *part)
{
	total->matches += part->matches;
	total->matcher.steps += part->matcher.steps;
	total->matcher.peakStates = Max(total->matcher.peakStates, part->matcher.peakStates);
	total->memory = Max(total->memory, part->memory);
	total->disk = Max(total->disk, part->disk);
	for (int i = 0; i < state->plan.pattern.nvariables; i++)
	{
		total->variables[i].tested += part->variables[i].tested;
		total->variables[i].held += part->variables[i].held;
	}
}

/* The node never shrinks its memory or its file, so their sizes are peaks. */
static const PatternStats *
own_stats(PatternState *state)
{
	if (state->ev->matcher != NULL)
		state->stats->matcher = rpr_matcher_stats(state->ev->matcher);
	state->stats->memory = (int64) MemoryContextMemAllocated(state->context, true);
	state->stats->disk = rpr_pool_disk_bytes(state->ev->rows->pool);
	return state->stats;
}

PatternStats *
rpr_stats_total(PatternState *state)
{
	PatternStats *total = rpr_stats_create(state);

	add_stats(state, total, own_stats(state));
	if (state->workerStats != NULL)
		add_stats(state, total, state->workerStats);
	return total;
}

Size
rpr_stats_estimate(CustomScanState *node, ParallelContext *context)
{
	return offsetof(SharedStats, stats) + stats_size((PatternState *) node);
}

void
rpr_stats_share(CustomScanState *node, ParallelContext *context, void *space)
{
	PatternState *state = (PatternState *) node;

	state->shared = memset(space, 0, rpr_stats_estimate(node, context));
	SpinLockInit(&state->shared->mutex);
}

void
rpr_stats_attach(CustomScanState *node, shm_toc *toc, void *space)
{
	((PatternState *) node)->shared = space;
}

/* A worker adds its figures; the leader takes the sum before the shared memory goes. */
void
rpr_stats_shutdown(CustomScanState *node)
{
	PatternState *state = (PatternState *) node;
	SharedStats *shared = state->shared;
	const PatternStats *own;

	if (shared == NULL || node->ss.ps.instrument == NULL)
		return;
	own = own_stats(state);
	if (state->workerStats == NULL)
		state->workerStats = rpr_stats_create(state);

	SpinLockAcquire(&shared->mutex);
	if (IsParallelWorker())
		add_stats(state, (PatternStats *) shared->stats, own);
	else
		add_stats(state, state->workerStats, (PatternStats *) shared->stats);
	SpinLockRelease(&shared->mutex);
	state->shared = NULL;
}
