#include "sweep/band.h"

#include <string.h>

/* Two threads that meet a fresh page would both wait while it is cleared. So one asks for it so
 * many atoms ahead, while the others go on. */
#define FAULT_AHEAD 32768

static void fault_ahead(const ifs_atoms *atoms, size_t first, size_t last) {
    first += FAULT_AHEAD, last += FAULT_AHEAD;
    if (last > atoms->capacity) return;
    ifs_fault_in(atoms->keys + first, atoms->keys + last);
    ifs_fault_in(atoms->weights + first, atoms->weights + last);
}

ifs_batch ifs_take_turn(ifs_context *ctx, ifs_turns *turns, int band, size_t distinct) {
    ifs_atoms *atoms = turns->atoms;
    for (; turns->turn != band; ifs_yield())
        if (ifs_poll(ctx)) return (ifs_batch){0};
    size_t first = atoms->size;
    if (first + distinct > atoms->capacity) {
        ifs_exceed_memory(ctx, ifs_memory_limit(ctx) + IFS_ATOM_BYTES * (double)distinct);
        return (ifs_batch){0};
    }
    atoms->size += distinct;
    turns->turn = band + 1;
    if (ctx->team) fault_ahead(atoms, first, first + distinct);
    return (ifs_batch){atoms->keys + first, atoms->weights + first, distinct};
}

int ifs_band_open(ifs_context *ctx, ifs_band *band, size_t capacity) {
    if (capacity > UINT32_MAX)
        return ifs_fail(ctx, IFSFAST_LIMIT,
                        "one row of the grid gets more than 2^32 images; use a coarser grid or a "
                        "larger tol");
    size_t n = ifs_padded(capacity) + IFS_PAD;
    uint64_t *block = ifs_allocate(ctx, (double)n * IFS_BAND_BYTES, 0);
    if (!block) return ifs_status(ctx);
    *band = (ifs_band){.pending = {block, (double *)(block + n), 0}};
    band->ranks = (uint32_t *)(block + 2 * n);
    band->trie.before = band->ranks + n;
    band->trie.bits[0] = block + 3 * n;
    band->trie.bits[1] = block + 4 * n;
    return IFSFAST_OK;
}

size_t ifs_band_rank(ifs_band *band, const ifs_kernels *kernels, uint64_t first, uint64_t span) {
    ifs_trie *trie = &band->trie;
    trie->first = first;
    trie->depth = 0;
    /* A root costs about as much as a key does on one level. */
    uint64_t last_root = (span - 1) >> IFS_TRIE_BITS;
    for (; last_root > band->pending.size; last_root >>= IFS_TRIE_BITS) trie->depth++;
    trie->roots = (size_t)last_root + 1;
    return kernels->rank(trie, band->pending.keys, band->pending.size, band->ranks);
}

double ifs_band_write(const ifs_band *band, size_t distinct, uint64_t *keys, double *weights) {
    const ifs_batch pending = band->pending;
    const uint32_t *ranks = band->ranks;
    double partials[4] = {0};
    size_t i = 0;
    /* Clearing in order also brings the lines into the cache faster than the scattered writes. */
    memset(weights, 0, distinct * sizeof *weights);
    memset(keys, 0, distinct * sizeof *keys);
    for (; i + 4 <= pending.size; i += 4) {
        uint32_t rank[4];
        for (size_t q = 0; q < 4; q++) rank[q] = ranks[i + q];
        for (size_t q = 0; q < 4; q++) {
            keys[rank[q]] = pending.keys[i + q];
            partials[q] += weights[rank[q]] += pending.weights[i + q];
        }
    }
    for (; i < pending.size; i++) {
        keys[ranks[i]] = pending.keys[i];
        partials[0] += weights[ranks[i]] += pending.weights[i];
    }
    return (partials[0] + partials[1]) + (partials[2] + partials[3]);
}

void ifs_band_close(ifs_context *ctx, ifs_band *band) {
    ifs_release(ctx, band->pending.keys);
    *band = (ifs_band){0};
}
