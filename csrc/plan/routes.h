/* What the caller asks for, and the routes to it. Each starts the iteration afresh. */
#ifndef IFS_ROUTES_H
#define IFS_ROUTES_H

#include "plan/frame.h"
#include "sweep/iteration.h"

#define IFS_MAX_SWEEPS 10000000

typedef struct {
    const ifs_net *grid; /* NULL to meet the tolerance on a grid of the plan's choice */
    double tolerance;
    const ifs_box *window; /* may be NULL; a grid must lie on it */
    int antialias;
    int given_domain;       /* the model's domain is the user's, and may not grow */
    const ifs_frame *frame; /* of an affine model; a measure on a grid needs none */
    /* These two may be NULL. They get the iteration's `user`, and may fail the context. */
    /* The caller's own route to a tolerance. Returns 0 to leave the job to plain sweeps. */
    int (*own_route)(double tolerance, void *user);
    /* For a model without a frame whose support may be unbounded: gives the iteration the model and
     * contraction for another domain. Returns 0 if there is no proof there. */
    int (*prove_on)(const ifs_box *box, void *user);
} ifs_goal;

/* by_words.c: one sweep of words. Returns 1 if it has met the goal or failed, and 0 where plain
 * sweeps should do the job. A goal with a window has no other route. */
int ifs_try_words(ifs_iteration *it, const ifs_goal *goal);

/* schedule.c: plain sweeps on ever finer nets. IFSFAST_DOMAIN means too small a box. That is
 * said of a tentative box as soon as a wider one would save work. */
int ifs_refine_to_tolerance(ifs_iteration *it, const ifs_box *box, int tentative, double tolerance,
                            int method, int projection);
/* Ends on the net, once more sweeps there would gain little. */
int ifs_refine_to_grid(ifs_iteration *it, const ifs_net *net, int method, int projection);

#endif
