/* Callbacks, of which all that is known is the constants that the caller states, one for each
 * argument (docs/bounds/intervals.md, "Callables"). */
#ifndef IFS_STATED_H
#define IFS_STATED_H

#include "proof/contraction.h"

typedef struct {
    const ifs_evaluator *evaluator;
    const char *what; /* "map" or "probability", for messages */
    int index, outputs;
    const double *constants;
    double error; /* that its values are assumed to have at most */
} ifs_stated;

/* The error assumed of values up to this size, in a type of float with this unit roundoff. */
double ifs_callback_error(double size, double unit);
/* How far a computed value can be from the true value at a tuple whose argument i is within
 * radii[i] of the one given. */
double ifs_stated_reach(int order, const double *constants, const double *radii, double error);
/* The same, for a callback that is given the rounded points of a net inside the box. */
double ifs_stated_error(const ifs_box *box, int order, const double *constants, double error);
/* Fails if a sample of the domain contradicts a constant. */
int ifs_test_stated(ifs_context *ctx, const ifs_box *domain, int order, const ifs_stated *stated);

/* partition.c. Tests the stated constants, and sets the model's errors. Each array is maps x order,
 * with infinity where nothing is stated; the constants of affine maps are filled in. */
int ifs_contraction_stated(ifs_context *ctx, ifs_model *model, double *map_constants,
                           const double *probability_constants, ifs_contraction *c);

#endif
