/* An iteration, with the bound on its error. Whatever nets a plan asks for, every change to the
 * support enters the bound here. */
#ifndef IFS_ITERATION_H
#define IFS_ITERATION_H

#include "proof/recurrence.h"
#include "sweep/sweep.h"

enum { IFS_TUPLES, IFS_COARSENED, IFS_CONVOLVED };

typedef struct {
    /* The caller fills these in, and leaves the rest zero. */
    ifs_engine *engine;
    const ifs_model *model;
    const ifs_contraction *contraction;
    ifs_sweep_hook sweep_hook;    /* may be NULL */
    ifsfast_progress_fn progress; /* may be NULL; ifs_iteration_poll must be the context's poll */
    void *user;

    ifs_support support;
    ifs_support *others; /* with Markov switching: one for each state, but `support` is the first */
    ifs_recurrence recurrence;
    ifs_cost cost;       /* of the last sweep */
    ifs_word_cost words; /* all zero unless the support came from words */
    double done, due;    /* the share of the work done before and after the coming sweep */
    int is_trial;        /* it only tests whether a goal is within reach, and reports no progress */
    double told;         /* the last share that progress was given */
} ifs_iteration;

/* One sweep, as a plan asks for it. */
typedef struct {
    ifs_net net;
    int method, projection;
    double ahead;                  /* as in ifs_request */
    double coarser[IFS_MAX_ORDER]; /* for IFS_COARSENED: how much, per argument, if above 1 */
} ifs_step;

/* Starts afresh from a support that is within `error` of the truth, and takes it over. */
void ifs_iteration_start(ifs_iteration *it, ifs_support *support, double error);
/* Starts afresh from the cell that holds a point; NULL is the net's centre. */
int ifs_iteration_start_at(ifs_iteration *it, const ifs_net *net, const double *point);
int ifs_iteration_sweep(ifs_iteration *it, const ifs_step *step);
/* Starts afresh with one sweep of words. */
int ifs_iteration_words(ifs_iteration *it, const ifs_clouds *clouds, const ifs_cut *cut,
                        const ifs_net *net, int projection);
int ifs_iteration_bin(ifs_iteration *it, const ifs_net *net);
/* Frees all but the support. */
void ifs_iteration_trim(ifs_iteration *it);
static inline double ifs_iteration_bound(const ifs_iteration *it, ifs_terms *terms) {
    return ifs_recurrence_bound(&it->recurrence, &it->support.net, terms);
}
/* Tells it->progress, given the share done of the current sweep. `it` is an ifs_iteration. */
int ifs_iteration_poll(double within, void *it);

#endif
