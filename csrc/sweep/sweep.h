/* The kinds of sweep. A plain one projects and accumulates the images of all tuples. */
#ifndef IFS_SWEEP_H
#define IFS_SWEEP_H

#include "proof/sweep_error.h"
#include "sweep/engine.h"

typedef struct {
    const ifs_model *model;
    const ifs_support *arguments[IFS_MAX_ORDER];
    const ifs_net *net;
    int projection;   /* IFS_NEAREST, IFS_SPLIT or IFS_THINNED */
    int part, parts;  /* to do one of several parts, whose weights total about 1; 0 parts is all */
    ifs_atoms *spent; /* if not NULL, an argument's atoms, to free as soon as they have been read */
    double ahead;     /* a hint: later nets will have up to this many times the cells */
} ifs_request;

/* Does a sweep elsewhere, or fails the context. Returns 0 to leave the sweep to the engine. `only`
 * is the one map to sweep, or IFS_ALL_MAPS. */
typedef int (*ifs_sweep_hook)(const ifs_request *request, int only, int convolved,
                              ifs_support *result, ifs_cost *cost, void *user);
#define IFS_ALL_MAPS (-1)

/* The map evaluations in a whole sweep. */
double ifs_sweep_size(const ifs_model *model, const ifs_support *const *arguments);
int ifs_sweep_run(ifs_engine *engine, const ifs_request *request, ifs_support *result,
                  ifs_cost *cost);
/* Sweeps one affine map, given as a model's order, coefficients and flags. */
int ifs_sweep_map(ifs_engine *engine, ifs_model map, ifs_request request, ifs_support *result,
                  ifs_cost *cost);
/* Moves a support to another net, by a sweep of the identity. */
int ifs_rebin(ifs_engine *engine, const ifs_support *support, const ifs_net *net, int sets,
              int projection, ifs_support *result, ifs_cost *cost);

/* convolve.c. The whole sweep of an affine GIFS, whatever its parts. With `smoothing` the
 * projection must be IFS_SPLIT, and the cost leaves out the splitting of the terms, which the
 * caller bounds to second order. */
int ifs_convolve(ifs_engine *engine, const ifs_request *request, int smoothing, ifs_support *result,
                 ifs_cost *cost);

/* states.c, for Markov switching. Sweeps each map alone over the support of the state before it,
 * and replaces each state's support by its mixture of the results. One that is empty at first
 * stands for that of state 0. The request's first argument is not read. A hook, which may be NULL,
 * is offered the sweep of each map. */
int ifs_sweep_states(ifs_engine *engine, const ifs_request *request, ifs_sweep_hook hook,
                     void *user, ifs_support *supports, ifs_cost *cost);

/* words.c. Sweeps the words of a cut, which must not be empty, over their levels. IFS_SPLIT needs a
 * net that fits a dense array, in at most IFS_MAX_SPLIT_DIM dimensions. */
int ifs_sweep_words(ifs_engine *engine, const ifs_clouds *clouds, const ifs_cut *cut,
                    const ifs_net *net, int projection, ifs_support *result, ifs_cost *cost,
                    ifs_word_cost *rest);
/* Whether that sweep would fit in memory, if its result has so many atoms. */
int ifs_words_fit(ifs_engine *engine, const ifs_clouds *clouds, const ifs_cut *cut,
                  const ifs_net *net, int projection, double atoms);

#endif
