/* The bound's recurrence (docs/bounds/sweeps.md, "The recurrence"). */
#ifndef IFS_RECURRENCE_H
#define IFS_RECURRENCE_H

#include "proof/contraction.h"
#include "proof/sweep_error.h"

/* What is left of the start's error, of the projections and of the rounding. */
typedef struct {
    double start, moved, rounding;
} ifs_terms;

typedef struct {
    ifs_contraction contraction;
    int64_t sweeps;
    ifs_terms bounds[IFS_MAX_PERIOD], costs[IFS_MAX_PERIOD]; /* of sweep n, at n % the length */
    double binning, edge; /* of moves to another net after the last sweep, and of a window's edge */
} ifs_recurrence;

void ifs_recurrence_open(ifs_recurrence *r, const ifs_contraction *contraction, double start_error);
/* Opens it after one sweep that left this error from its start, at this cost. */
void ifs_recurrence_open_after(ifs_recurrence *r, const ifs_contraction *contraction, double start,
                               const ifs_cost *cost);
/* The bound that a further sweep of this cost would leave. */
ifs_terms ifs_recurrence_after(const ifs_recurrence *r, const ifs_cost *cost);
void ifs_recurrence_record(ifs_recurrence *r, const ifs_cost *cost);
/* The rounding of a result's points and weights, for any net on the box. */
double ifs_output_error(const ifs_box *box);
/* Adds a move to another net, which no sweep may follow. */
void ifs_recurrence_bin(ifs_recurrence *r, const ifs_cost *cost);
/* The bound for a result on this net, and its terms but for the binning and the edge. */
double ifs_recurrence_bound(const ifs_recurrence *r, const ifs_net *net, ifs_terms *terms);
double ifs_terms_total(ifs_terms terms);

#endif
