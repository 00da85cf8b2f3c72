#include "runtime/context.h"

#include <string.h>

#include "runtime/machine.h"
#include "runtime/memory.h"
#include "runtime/team.h"

void ifs_context_open(ifs_context *ctx, int threads, size_t max_memory) {
    memset(ctx, 0, sizeof *ctx);
    atomic_init(&ctx->status, IFSFAST_OK);
    ifs_lock_open(&ctx->lock);
    ctx->caller = ifs_this_thread();
    ctx->limit = max_memory;
    ctx->threads = threads;
    ctx->polled_at = ifs_now();
}

void ifs_context_trim(ifs_context *ctx) {
    ifs_team_stop(ctx);
    ifs_release_spares(ctx);
}

void ifs_context_close(ifs_context *ctx) {
    ifs_context_trim(ctx);
    ifs_lock_close(&ctx->lock);
}
