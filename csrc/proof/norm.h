/* Upper bounds on the norms of matrices, and the sizes of boxes
 * (docs/bounds/contraction.md, "Norms"). */
#ifndef IFS_NORM_H
#define IFS_NORM_H

#include "model/model.h"

/* At least the spectral norm of a rows x columns matrix whose rows are `stride` apart.
 * columns <= IFS_MAX_DIM. Never NaN. */
double ifs_norm(const double *matrix, int rows, int columns, size_t stride);
/* The sum of the entries' magnitudes, which is at least the Frobenius and spectral norms. */
double ifs_entry_sum(const double *matrix, int dim, size_t stride);
/* That for argument i of map j, in an array shaped like the coefficients; 0 if it is NULL. */
double ifs_argument_sum(const ifs_model *model, const double *array, int j, int i);
/* At least the norm of the true matrix of argument i of affine map j. */
double ifs_affine_norm(const ifs_model *model, int j, int i);

double ifs_box_diameter(const ifs_box *box);
/* The length of its longest point. */
double ifs_box_magnitude(const ifs_box *box);
/* How far ifs_net_coordinate can be from the exact point, for any net inside the box. */
double ifs_box_point_error(const ifs_box *box);

#endif
