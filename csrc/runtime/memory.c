/* Freed blocks are kept for the next sweep: page faults on fresh memory cost as much as a sweep's
 * arithmetic. */
#include "runtime/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/machine.h"

#define HUGE_PAGE ((size_t)2 << 20)
#define ALIGNMENT 64
/* A block gets this many times the room asked for, so that a growing support can reuse it ... */
#define GROWTH 3
/* ... while this many such blocks would still fit. */
#define BLOCKS_IN_USE 4
#ifdef IFS_NO_MAPPING /* so that sanitizers see every block */
#define WORTH_MAPPING SIZE_MAX
#else
#define WORTH_MAPPING (HUGE_PAGE * 3 / 4)
#endif
/* malloc serves smaller blocks without page faults. */
#define WORTH_KEEPING ((size_t)64 << 10)
/* Jobs below this size do not ask the system for its limits, which takes longer than they do. */
#define ALWAYS_AVAILABLE 16e6

typedef struct {
    void *raw;
    size_t size;   /* as charged to the account */
    size_t mapped; /* 0 for a block from malloc */
    size_t room;   /* what a later request may use */
} header;

static header *header_of(void *block) { return (header *)block - 1; }

size_t ifs_room(void *block) { return header_of(block)->room; }

double ifs_memory_limit(ifs_context *ctx) {
    if (!ctx->limit) ctx->limit = (size_t)fmax(ALWAYS_AVAILABLE, ifs_usable_memory() / 2);
    return (double)ctx->limit;
}

static int fits(ifs_context *ctx, double total) {
    return (!ctx->limit && total <= ALWAYS_AVAILABLE) || total <= ifs_memory_limit(ctx);
}

int ifs_memory_fits(ifs_context *ctx, double bytes) {
    for (int i = 0; i < IFS_SPARE_BLOCKS; i++)
        if (ctx->spare[i]) bytes -= (double)header_of(ctx->spare[i])->size;
    return fits(ctx, (double)ctx->used + bytes);
}

static void discard(ifs_context *ctx, void *block) {
    header own = *header_of(block);
    if (ctx) ctx->used -= own.size;
    if (own.mapped) ifs_unmap(own.raw, own.mapped);
    else free(own.raw);
}

static void discard_spares(ifs_context *ctx, double smaller_than) {
    for (int i = 0; i < IFS_SPARE_BLOCKS; i++)
        if (ctx->spare[i] && (double)header_of(ctx->spare[i])->room < smaller_than) {
            discard(ctx, ctx->spare[i]);
            ctx->spare[i] = NULL;
        }
}

void ifs_release_spares(ifs_context *ctx) { discard_spares(ctx, INFINITY); }

static void *take_spare(ifs_context *ctx, double bytes) {
    int best = -1;
    double least = bytes < WORTH_KEEPING ? 0 : (GROWTH + 1) * bytes + HUGE_PAGE;
    for (int i = 0; i < IFS_SPARE_BLOCKS; i++) {
        double room = ctx->spare[i] ? (double)header_of(ctx->spare[i])->room : 0;
        if (ctx->spare[i] && room >= bytes && room <= least) {
            best = i;
            least = room;
        }
    }
    if (best < 0) return NULL;
    void *block = ctx->spare[best];
    double more = fmax(0, bytes - (double)header_of(block)->size);
    if (!fits(ctx, (double)ctx->used + more)) return NULL;
    ctx->spare[best] = NULL;
    ctx->used += (size_t)more;
    header_of(block)->size += (size_t)more;
    return block;
}

/* Large blocks are mapped afresh on huge pages: one fault there costs less than ten small ones. */
static void *fresh(size_t size, size_t room, int flags) {
    if (size >= WORTH_MAPPING && !(flags & IFS_KEPT)) {
        size_t pages = (room + ALIGNMENT + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
        char *raw = ifs_map(pages + HUGE_PAGE);
        if (!raw) return NULL;
        char *first = raw + (HUGE_PAGE - (uintptr_t)raw % HUGE_PAGE) % HUGE_PAGE;
        ifs_prefer_huge_pages(first, pages);
        *header_of(first + ALIGNMENT) = (header){raw, size, pages + HUGE_PAGE, pages - ALIGNMENT};
        return first + ALIGNMENT;
    }
    size_t total = size + ALIGNMENT + sizeof(header);
    char *raw = flags & IFS_ZEROED ? calloc(1, total) : malloc(total);
    if (!raw) return NULL;
    char *block = raw + sizeof(header);
    block += (ALIGNMENT - (uintptr_t)block % ALIGNMENT) % ALIGNMENT;
    *header_of(block) = (header){raw, size, 0, size};
    return block;
}

void ifs_fault_in(void *first, void *last) {
    char *page = (char *)first + (HUGE_PAGE - (uintptr_t)first % HUGE_PAGE) % HUGE_PAGE;
    for (; page < (char *)last; page += HUGE_PAGE) ifs_populate(page);
}

int ifs_exceed_memory(ifs_context *ctx, double needed) {
    return ifs_fail(ctx, IFSFAST_MEMORY,
                    "this needs at least %.3g MB of memory and the limit is %.3g MB; use a coarser "
                    "grid or a larger tol, or raise max_memory",
                    needed / 1e6, (double)ctx->limit / 1e6);
}

void *ifs_allocate(ifs_context *ctx, double bytes, int flags) {
    ifs_lock_take(&ctx->lock);
    /* Clearing a spare block beats faulting in a new one only while it is small. */
    int reuse = !flags || (flags == IFS_ZEROED && bytes < HUGE_PAGE);
    void *block = reuse ? take_spare(ctx, bytes) : NULL;
    if (block && flags) memset(block, 0, (size_t)bytes);
    int allowed = 1;
    if (!block) {
        if (bytes >= WORTH_KEEPING) discard_spares(ctx, bytes / 2);
        /* Pages cost nothing until they are touched, and let a growing support stay in place. */
        int roomy = !flags && fits(ctx, (double)ctx->used + BLOCKS_IN_USE * GROWTH * bytes);
        double room = roomy ? GROWTH * bytes : bytes;
        if (!fits(ctx, (double)ctx->used + 2 * bytes)) ifs_release_spares(ctx);
        allowed = fits(ctx, (double)ctx->used + bytes);
        if (allowed && (block = fresh((size_t)bytes, (size_t)room, flags)))
            ctx->used += (size_t)bytes;
    }
    double needed = (double)ctx->used + bytes;
    ifs_lock_give(&ctx->lock);
    if (!allowed) ifs_exceed_memory(ctx, needed);
    else if (!block)
        ifs_fail(ctx, IFSFAST_MEMORY,
                 "the system refused %.3g MB of memory; use a coarser grid or a larger tol",
                 bytes / 1e6);
    return block;
}

void ifs_release(ifs_context *ctx, void *block) {
    if (!block) return;
    if (!ctx) {
        discard(NULL, block);
        return;
    }
    ifs_lock_take(&ctx->lock);
    int slot = 0;
    while (slot < IFS_SPARE_BLOCKS && ctx->spare[slot]) slot++;
    if (slot < IFS_SPARE_BLOCKS && header_of(block)->size >= WORTH_KEEPING)
        ctx->spare[slot] = block;
    else discard(ctx, block);
    ifs_lock_give(&ctx->lock);
}
