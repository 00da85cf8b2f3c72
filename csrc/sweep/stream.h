/* A stream: atoms that flow through maps, on no grid, and are projected only at its end
 * (docs/bounds/streams.md).
 *
 * A node holds the atoms that wait there. A link sends each atom of its source through a map to a
 * later node. Node 0 starts with a cloud, and the last node is the result. The loop that runs it is
 * `drain` in ifsfast/engine/_stream.pyx. */
#ifndef IFS_STREAM_H
#define IFS_STREAM_H

#include "sweep/carry.h"
#include "sweep/worker.h"

#define IFS_STREAM_BLOCK 256 /* atoms: a program's registers then stay near the first-level cache \
                              */
#define IFS_STREAM_STRIDE (IFS_STREAM_BLOCK + IFS_PAD) /* of a runner's own rows */

struct ifs_runner;
typedef void (*ifs_stream_loop)(struct ifs_runner *runner);

typedef struct {
    int nodes;
    const int32_t *first;          /* per node, and one more: where its links begin */
    const int32_t *targets, *maps; /* per link; a node's targets must not rise */
    const double *factors;         /* per link: it multiplies the weights */
    const int32_t *programs;       /* per node: which of the models computes its links' maps */
    const ifs_model *const *models;
    int model_count;
    ifs_box box;         /* every image is clamped into it */
    const double *cloud; /* a row of `size` for each coordinate, and one for the weights */
    size_t size;
    const ifs_net *net; /* NULL to write the last node's atoms to `kept`, as a cloud */
    double *kept;
    double sharpness[IFS_MAX_DIM]; /* as in ifs_images; with 0, images are not split */
} ifs_stream;

/* The atoms that wait at a node, as a cloud whose rows are `stride` long. */
typedef struct {
    double *rows;
    size_t size, stride;
    uint64_t taken; /* atoms so far */
} ifs_pool;

/* One thread's part in a stream. */
typedef struct ifs_runner {
    const ifs_stream *stream;
    struct ifs_flow *flow;
    int rank;
    ifs_pool *pools;    /* owns the block that holds all of the rows */
    double **registers; /* per model */
    double *scaled, *probabilities, *shares;
    ifs_batch images;

    const double *block; /* the one taken last, within its pool */
    size_t size;
    double strayed, since_poll;
    ifs_tally tally;
} __attribute__((aligned(64))) ifs_runner;

/* What the runners share. */
typedef struct ifs_flow {
    ifs_engine *engine;
    const ifs_stream *stream;
    const ifs_carriers *carriers;
    ifs_stream_loop loop;
    double *totals; /* per node: the atoms that pass through it */
    double *parts;  /* per node that is dealt: at least those of any one rank */
    size_t *room;   /* per node: how many can wait there */
    double evaluations, work;
    _Atomic uint64_t done;
    int dealt; /* every rank runs the nodes before this one in full, and keeps a part of the rest */
    ifs_sweep sweep;      /* only its target and its ranks */
    ifs_buckets *buckets; /* per rank, unless the array is dense */
    ifs_runner *runners;
} ifs_flow;

/* stream.c. The cost is that of projecting the last node's atoms as they were computed. *strayed
 * is the farthest that clamping moved a coordinate. */
int ifs_stream_run(ifs_engine *engine, const ifs_stream *stream, ifs_stream_loop loop,
                   ifs_support *result, ifs_cost *cost, double *strayed);
/* Whether so many images on this net would go to a dense array, which alone can split them. */
int ifs_stream_is_dense(ifs_engine *engine, const ifs_net *net, double images);
/* About the bytes that they would take. */
double ifs_stream_bytes(ifs_engine *engine, const ifs_net *net, double images);

/* runner.c: the steps of the loop. */
/* Takes a block from a node, and evaluates its program. Returns 0 after a failure. */
int ifs_runner_take(ifs_runner *r, int node);
void ifs_runner_carry(ifs_runner *r, int node, int link);
/* Projects and accumulates a block of the last node. */
void ifs_runner_deposit(ifs_runner *r);

#endif
