/* Proven contraction constants (docs/bounds/contraction.md). */
#ifndef IFS_CONTRACTION_H
#define IFS_CONTRACTION_H

#include "proof/norm.h"

#define IFS_MAX_PERIOD 64

/* The distance is W1 for measures and Hausdorff's for sets. */
typedef struct {
    int order;
    double argument[IFS_MAX_ORDER];   /* a_i: a sweep's Lipschitz constant in argument i */
    double after[IFS_MAX_PERIOD + 1]; /* L_k: that of k sweeps; L_0 = 1 */
    int period;                       /* the k with L_k < 1 that is used; 0 if there is none */
    double gain;                      /* at least the sum of all L_k */
    double rate;                      /* about L_period^(1/period) */
} ifs_contraction;

/* What map j counts for in a state: at least its true probability or, for sets, 1 if it occurs. */
static inline double ifs_map_weight(const ifs_model *model, int state, int j) {
    double p = ifs_probabilities_in(model, state)[j];
    return p == 0 ? 0 : model->sets ? 1 : p + model->probability_error;
}

/* Given after[1..known], sets after[0], period, gain and rate. */
void ifs_contraction_close(ifs_contraction *c, int known);
/* For affine maps with constant probabilities. */
int ifs_contraction_affine(ifs_context *ctx, const ifs_model *model, ifs_contraction *c);
/* For sets or constant probabilities, from maps x order bounds on the slopes. */
void ifs_contraction_of_slopes(const ifs_model *model, const double *slopes, ifs_contraction *c);
/* At least the distance from a point mass at this net point to the invariant measure or set. */
double ifs_start_error(const ifs_model *model, const ifs_contraction *c, const ifs_net *net,
                       uint64_t key);

#endif
