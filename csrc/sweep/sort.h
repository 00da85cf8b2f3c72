/* Putting atoms in order of key. */
#ifndef IFS_SORT_H
#define IFS_SORT_H

#include "sweep/support.h"

int ifs_atoms_sort(ifs_context *ctx, ifs_atoms *atoms);
/* Adds sorted runs into `sum`, and frees them. */
int ifs_atoms_merge(ifs_context *ctx, ifs_atoms *runs, int count, ifs_atoms *sum);
/* Adds a part on the same net to the total, and frees the part. */
int ifs_support_add(ifs_context *ctx, ifs_support *total, ifs_support *part);

#endif
