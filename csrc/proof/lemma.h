/* Lemma 1 of docs/bounds/contraction.md on one box of tuples, whoever has bounded its terms
 * there. */
#ifndef IFS_LEMMA_H
#define IFS_LEMMA_H

#include <math.h>

#include "proof/rounding.h"

/* The maps' slopes in one argument. Start from zero. */
typedef struct {
    double mean, steepest;
} ifs_slopes;

/* Adds a map, by upper bounds on its normalised probability and on its slope. */
static inline void ifs_slopes_add(ifs_slopes *slopes, double p, double slope) {
    slopes->mean += p * slope;
    slopes->steepest = fmax(slopes->steepest, slope);
}

/* A constant of that argument. `drift` bounds the second term of the lemma. Never NaN. */
static inline double ifs_argument_constant(const ifs_slopes *slopes, double drift) {
    if (isnan(slopes->mean) || isnan(drift)) return INFINITY;
    return ifs_up(fmin(slopes->mean, slopes->steepest) + drift);
}

/* That term, from upper bounds on the summed slopes of the probabilities and on the distance
 * between two maps' images. */
static inline double ifs_spread_drift(double probability_slopes, double spread) {
    return probability_slopes * spread / 2;
}

#endif
