/* What a sweep adds to the error (docs/bounds/sweeps.md, "One sweep"). */
#ifndef IFS_SWEEP_ERROR_H
#define IFS_SWEEP_ERROR_H

#include "proof/clouds.h"

/* The parts of a divided sweep add up; for sets, the largest counts. */
typedef struct {
    double moved;    /* bounds the displacement by projection, clamping included */
    double rounding; /* bounds the effect of all rounding */
    double outside;  /* estimates the part of `moved` that is clamping; it only steers */
    double evaluations;
} ifs_cost;

/* What the kernels and the accumulators measured. Distances are in the net's longest steps. */
typedef struct {
    double moved, farthest; /* the weighted sum of the displacements, and the largest */
    double outside;         /* as in ifs_cost */
    double partials;        /* the total of every sum of weights that was rounded */
} ifs_tally;

/* What a sweep's error bound needs besides its tally. */
typedef struct {
    const ifs_model *model;
    const ifs_net *net;
    double position_error; /* of any image */
    double merges;         /* how often a cell's weight may be added to another's afterwards */
    double most_inside;    /* the most that the kernel reports for an image inside the net */
} ifs_setup;

/* The rest of the bound after a sweep of words, which needs no earlier sweep. */
typedef struct {
    double inherited;        /* what the words leave of their levels' errors */
    double edge;             /* for the mass that may lie on either side of the window's edge */
    double mass, mass_error; /* the window's probability */
} ifs_word_cost;

void ifs_tally_add(ifs_tally *total, const ifs_tally *part);
void ifs_cost_add(ifs_cost *total, const ifs_cost *part);
ifs_cost ifs_sweep_error(const ifs_setup *setup, const ifs_tally *tally);
/* The same for a sweep of words, whose weights were divided by the summary's mass. The setup's
 * model must have no probability error, as the summary has that. */
ifs_cost ifs_words_error(const ifs_setup *setup, const ifs_tally *tally, const ifs_summary *summary,
                         double spread, ifs_word_cost *rest);
/* The same for projecting a cloud of about this mass, whose points are taken to be exact. Of the
 * setup's model only its dimension and its kind of distance count. */
ifs_cost ifs_cloud_error(const ifs_setup *setup, const ifs_tally *tally, double mass);
/* From the costs of sweeping each map alone; with Markov switching, that of the worst state. */
ifs_cost ifs_mixture_error(const ifs_model *model, const ifs_net *net, const ifs_cost *costs);
/* Bounds the 2-norm of the error of a convolution by FFT, from the operands' sums and the sums of
 * their squares, each good to 1%. */
double ifs_fft_noise(double length, const double sums[2], const double squares[2]);
/* Lemma 7 for such a convolution, from which entries whose magnitudes total `cut` were removed. */
double ifs_fft_error(const ifs_net *net, double noise, double cut);
/* How far rounding moves the mean of an image that is split linearly among the net's cells. */
double ifs_shares_error(const ifs_net *net);
/* Adds the cost of having moved an argument, whose constant is `a`, before the sweep. */
void ifs_add_argument_error(ifs_cost *cost, double a, const ifs_cost *move);

#endif
