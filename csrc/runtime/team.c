#include "runtime/team.h"

#include <stdlib.h>

#include "runtime/machine.h"

/* The phases of a sweep follow one another faster than a sleeping thread wakes. */
#define SPIN_SECONDS 3e-3
#define POLL_MILLISECONDS 20

typedef struct {
    struct ifs_team *team;
    ifs_thread thread;
    int rank;
    unsigned seen;
} member;

typedef struct ifs_team {
    ifs_lock lock;
    ifs_condition wake, done;
    atomic_uint round, busy;
    ifs_task task; /* NULL tells the members to exit */
    void *argument;
    atomic_int unclaimed; /* the first rank that no thread has taken */
    int ranks, size;
    member members[IFS_MAX_THREADS];
} ifs_team;

int ifs_threads(ifs_context *ctx) {
    if (!ctx->threads) ctx->threads = ifs_usable_cpus();
    return ctx->threads < IFS_MAX_THREADS ? ctx->threads : IFS_MAX_THREADS;
}

static int may_spin(double since) {
    ifs_yield();
    return ifs_now() - since < SPIN_SECONDS;
}

static void take_ranks(ifs_team *team, int own) {
    for (int rank = own; rank < team->ranks; rank = team->unclaimed++)
        team->task(team->argument, rank);
}

static void serve(void *argument) {
    member *self = argument;
    ifs_team *team = self->team;
    for (;; self->seen++) {
        for (double since = ifs_now(); team->round == self->seen && may_spin(since);) continue;
        if (team->round == self->seen) {
            ifs_lock_take(&team->lock);
            while (team->round == self->seen) ifs_wait(&team->wake, &team->lock);
            ifs_lock_give(&team->lock);
        }
        if (!team->task) return;
        take_ranks(team, self->rank);
        if (--team->busy == 0) {
            ifs_lock_take(&team->lock);
            ifs_wake_all(&team->done);
            ifs_lock_give(&team->lock);
        }
    }
}

static void announce(ifs_team *team, ifs_task task, void *argument, int ranks) {
    team->task = task;
    team->argument = argument;
    team->ranks = ranks;
    team->busy = (unsigned)team->size;
    team->unclaimed = team->size + 1;
    ifs_lock_take(&team->lock);
    team->round++;
    ifs_wake_all(&team->wake);
    ifs_lock_give(&team->lock);
}

/* Starts as many of the wanted threads as the system allows. */
static void recruit(ifs_team *team, int wanted) {
    for (; team->size < wanted; team->size++) {
        member *next = &team->members[team->size];
        *next = (member){team, {.run = serve, .argument = next}, team->size + 1, team->round};
        if (ifs_thread_start(&next->thread)) break;
    }
}

static void await(ifs_context *ctx, ifs_team *team) {
    for (double since = ifs_now(); team->busy && may_spin(since);) continue;
    while (team->busy) {
        ifs_lock_take(&team->lock);
        if (team->busy) ifs_wait_at_most(&team->done, &team->lock, POLL_MILLISECONDS);
        ifs_lock_give(&team->lock);
        ifs_poll(ctx);
    }
}

int ifs_parallel(ifs_context *ctx, int ranks, ifs_task task, void *argument) {
    if (ranks == 1) {
        task(argument, 0);
        return ifs_status(ctx);
    }
    if (!ctx->team) {
        if (!(ctx->team = calloc(1, sizeof(ifs_team))))
            return ifs_fail(ctx, IFSFAST_MEMORY, "the system refused memory for threads");
        ifs_lock_open(&ctx->team->lock);
        ifs_condition_open(&ctx->team->wake);
        ifs_condition_open(&ctx->team->done);
    }
    ifs_team *team = ctx->team;
    recruit(team, (ranks < ifs_threads(ctx) ? ranks : ifs_threads(ctx)) - 1);
    announce(team, task, argument, ranks);
    take_ranks(team, 0);
    await(ctx, team);
    return ifs_status(ctx);
}

void ifs_team_stop(ifs_context *ctx) {
    ifs_team *team = ctx->team;
    if (!team) return;
    announce(team, NULL, NULL, 0);
    for (int i = 0; i < team->size; i++) ifs_thread_join(&team->members[i].thread);
    ifs_lock_close(&team->lock);
    ifs_condition_close(&team->wake);
    ifs_condition_close(&team->done);
    free(team);
    ctx->team = NULL;
}
