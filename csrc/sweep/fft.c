/* A real array's two halves are the real and imaginary parts of a polynomial modulo x^n - i. That
 * modulus is node 2 of a tree, in which node v is x^m - w^2 for w = root(v), and has the children
 * 2v and 2v + 1, which are x^(m/2) - w and x^(m/2) + w. */
#include "sweep/fft.h"

#include <math.h>

#include "runtime/team.h"

#define TOP_NODE 2
#define CACHED 8192 /* the size of a node that one thread finishes alone, in its own cache */
#define TILE 128    /* columns that go through two levels while in the nearest cache */
#define MOST_SHARES 4096

typedef struct {
    ifs_context *ctx;
    const ifs_kernels *kernels;
    ifs_signal a, b;
    size_t size, leaf; /* of the top node, and of a leaf */
    int low_bits;
    ifs_complex *low, *high; /* a node's root is the product of one of each */
    /* The current stage: */
    int depth, joining, shares;
} transform;

double ifs_fft_length(double cells) {
    double length = 4 * IFS_SHORT_LEAF;
    while (length * IFS_LONG_LEAF < cells * IFS_SHORT_LEAF) length *= 2;
    return length < cells ? length * IFS_LONG_LEAF / IFS_SHORT_LEAF : length;
}

/* The angle of a node's root, in half turns, has the node's bits in reverse order. */
static ifs_complex exact_root(size_t node) {
    double angle = 0;
    for (double bit = 0.5; node; node /= 2, bit /= 2) angle += bit * (double)(node % 2);
    return ifs_half_turns(angle);
}

static ifs_complex root(const transform *t, size_t node) {
    return ifs_times(t->high[node >> t->low_bits], t->low[node & (((size_t)1 << t->low_bits) - 1)]);
}

static ifs_signal from(ifs_signal x, size_t at) { return (ifs_signal){x.re + at, x.im + at}; }

/* Takes a node of a few leaves down to them level by level, multiplies, and comes back. */
static void finish_small(const transform *t, size_t node, size_t at, size_t size) {
    ifs_signal a = from(t->a, at), b = from(t->b, at);
    ifs_complex roots[IFS_MOST_LEAVES]; /* of a level of n nodes, from entry n on */
    size_t n = 1, half = size / 2;
    do {
        for (size_t v = 0; v < n; v++) roots[n + v] = root(t, node * n + v);
        t->kernels->butterflies(a, half, half, n, roots + n, 0);
        t->kernels->butterflies(b, half, half, n, roots + n, 0);
        n *= 2, half /= 2;
    } while (half >= t->leaf);
    t->kernels->leaves(a, b, t->leaf, n, roots + n / 2, (double)t->leaf / (double)t->size);
    for (n /= 2, half = t->leaf; n; n /= 2, half *= 2)
        t->kernels->butterflies(a, half, half, n, roots + n, 1);
}

static void finish(const transform *t, size_t node, size_t at, size_t size) {
    if (size <= IFS_MOST_LEAVES * t->leaf) {
        finish_small(t, node, at, size);
        return;
    }
    ifs_complex w = root(t, node);
    size_t half = size / 2;
    t->kernels->butterflies(from(t->a, at), half, half, 1, &w, 0);
    t->kernels->butterflies(from(t->b, at), half, half, 1, &w, 0);
    finish(t, 2 * node, at, half);
    finish(t, 2 * node + 1, at + half, half);
    t->kernels->butterflies(from(t->a, at), half, half, 1, &w, 1);
}

static void finish_share(void *argument, int share) {
    const transform *t = argument;
    size_t nodes = (size_t)1 << t->depth, size = t->size / nodes, each = nodes / (size_t)t->shares;
    for (size_t v = each * (size_t)share; each-- && !ifs_poll(t->ctx); v++)
        finish(t, TOP_NODE * nodes + v, v * size, size);
}

static void two_levels(const transform *t, ifs_signal x, size_t quarter, const ifs_complex *roots) {
    if (t->joining) t->kernels->butterflies(x, quarter, TILE, 2, roots + 1, 1);
    t->kernels->butterflies(x, 2 * quarter, TILE, 1, roots, t->joining);
    t->kernels->butterflies(from(x, quarter), 2 * quarter, TILE, 1, roots, t->joining);
    if (!t->joining) t->kernels->butterflies(x, quarter, TILE, 2, roots + 1, 0);
}

/* Nodes too large for the cache go down or up two levels in one pass over memory. */
static void pass_share(void *argument, int share) {
    const transform *t = argument;
    size_t quarter = (t->size >> t->depth) / 4, each = t->size / 4 / (size_t)t->shares;
    if (ifs_poll(t->ctx)) return;
    for (size_t column = each * (size_t)share; each; column += TILE, each -= TILE) {
        size_t v = column / quarter, node = ((size_t)TOP_NODE << t->depth) + v;
        size_t at = column + 3 * quarter * v;
        ifs_complex roots[] = {root(t, node), root(t, 2 * node), root(t, 2 * node + 1)};
        two_levels(t, from(t->a, at), quarter, roots);
        if (!t->joining) two_levels(t, from(t->b, at), quarter, roots);
    }
}

int ifs_fft_convolve(ifs_engine *engine, double *a, double *b, size_t length) {
    ifs_context *ctx = &engine->ctx;
    size_t size = length / 2, leaf = size % IFS_LONG_LEAF ? IFS_SHORT_LEAF : IFS_LONG_LEAF;
    transform t = {.ctx = ctx,
                   .kernels = engine->kernels,
                   .a = {a, a + size},
                   .b = {b, b + size},
                   .size = size,
                   .leaf = leaf,
                   .low_bits = ilogb((double)(size / leaf)) / 2 + 1};
    size_t entries = (size_t)1 << t.low_bits;
    if (!(t.low = ifs_allocate(ctx, (double)(2 * entries * sizeof *t.low), 0)))
        return ifs_status(ctx);
    t.high = t.low + entries;
    for (size_t k = 0; k < entries; k++) {
        t.low[k] = exact_root(k);
        t.high[k] = exact_root(k << t.low_bits);
    }
    int top = 0;
    while (size >> top > CACHED) top += 2;
    t.shares = (int)fmin(MOST_SHARES, ldexp(1, top));
    for (; t.depth < top; t.depth += 2) ifs_parallel(ctx, t.shares, pass_share, &t);
    ifs_parallel(ctx, t.shares, finish_share, &t);
    t.joining = 1;
    while ((t.depth -= 2) >= 0) ifs_parallel(ctx, t.shares, pass_share, &t);
    ifs_release(ctx, t.low);
    return ifs_status(ctx);
}
