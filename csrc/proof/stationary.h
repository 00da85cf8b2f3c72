/* A chain's states in floating point (docs/bounds/switching.md). */
#ifndef IFS_STATIONARY_H
#define IFS_STATIONARY_H

#include "model/transitions.h"

/* Gives a model the states of a checked matrix, and their errors. It then points to
 * `probabilities`, which has room for (maps + 1) x maps, and to `preceding`. Its probabilities are
 * the first row. */
int ifs_find_states(ifs_context *ctx, ifs_model *model, const double *matrix, const char *recurrent,
                    double *probabilities, int32_t *preceding);

#endif
