/* How far a computed image is from the true one. docs/bounds/sweeps.md, "Positions", counts the
 * roundings. */
#ifndef IFS_POSITIONS_H
#define IFS_POSITIONS_H

#include "model/model.h"

/* At least the distance from ifs_apply_affine's result to the true image of the tuple x. */
double ifs_affine_error(const ifs_model *model, int j, const double *x);
/* Rewrites affine map j as a map from the cell indices of its arguments to positions in the
 * cells of `to`. `error` bounds the distance from a position so computed to the true image. */
int ifs_index_form(ifs_context *ctx, const ifs_model *model, int j, const ifs_net *const *from,
                   const ifs_net *to, double *form, double *error);
/* The same bound for the image under a formula or a callback, once converted to cells. */
double ifs_evaluated_error(const ifs_model *model);
/* How far outside the domain an image may lie and still count as rounding. */
double ifs_domain_slack(const ifs_model *model);

#endif
