/* A system in the form that sweeps run. The arrays belong to whoever built it. */
#ifndef IFS_MODEL_H
#define IFS_MODEL_H

#include "model/net.h"
#include "model/program.h"

#define IFS_MAX_STATES 257 /* one for each of 256 maps, and the one asked for */
#define IFS_SUM_TOLERANCE 1e-3
#define IFS_NEGATIVE_TOLERANCE 1e-12

enum { IFS_FROM_ARRAY, IFS_FROM_PROGRAM, IFS_FROM_CALLBACK };

/* Where one map or one probability comes from. */
typedef struct {
    int kind;
    int registers[IFS_MAX_DIM];
    ifsfast_block_fn function;
    void *user;
} ifs_evaluator;

typedef struct {
    int dim, order, maps;
    const double *coefficients;  /* maps x dim x (order*dim + 1): a row of the matrix, its offset */
    const double *radii;         /* likewise: how far each is from its true value; may be NULL */
    const double *probabilities; /* those that are constant */
    const ifs_evaluator *map_evaluators;         /* NULL if every map is affine */
    const ifs_evaluator *probability_evaluators; /* NULL if every probability is constant */
    /* With Markov switching, and otherwise 0 and NULL (docs/bounds/switching.md). A
     * state is a law of the map applied last; state 0 is the one asked for. */
    int states;
    const double *state_probabilities; /* states x maps */
    const int32_t *preceding;          /* per map: the state before it was applied */
    ifs_program program;
    ifs_box domain;
    double map_error;         /* bounds the error of evaluating a non-affine map */
    double probability_error; /* bounds the summed error of the normalised probabilities */
    double relative_error;    /* if not 0, bounds that of each constant one, but for underflow */
    /* For formulas that are proven on all of space, and otherwise 0: bounds the distance from the
     * domain's centre to the truth, and to any image of the domain. */
    double overhang;
    int confined; /* an image outside the domain is a failure */
    int serial;   /* the callbacks must stay on the calling thread */
    int sets;     /* measure the largest displacement instead of the mean */
    int indexed;  /* the coefficients take cell indices to positions in cells */
} ifs_model;

static inline size_t ifs_row_length(const ifs_model *model) {
    return (size_t)(model->order * model->dim + 1);
}

/* Where map j begins in an array shaped like the coefficients. */
static inline size_t ifs_map_start(const ifs_model *model, int j) {
    return (size_t)j * (size_t)model->dim * ifs_row_length(model);
}

static inline int ifs_map_kind(const ifs_model *model, int j) {
    return model->map_evaluators ? model->map_evaluators[j].kind : IFS_FROM_ARRAY;
}

static inline int ifs_probability_kind(const ifs_model *model, int j) {
    return model->probability_evaluators ? model->probability_evaluators[j].kind : IFS_FROM_ARRAY;
}

/* Affine maps with constant probabilities: the theory holds on all of space. */
static inline int ifs_is_affine(const ifs_model *model) {
    return !model->map_evaluators && !model->probability_evaluators;
}

static inline int ifs_is_idle(const ifs_model *model, int j) {
    return ifs_probability_kind(model, j) == IFS_FROM_ARRAY && model->probabilities[j] == 0;
}

/* A plain system is the case of one state. */
static inline int ifs_state_count(const ifs_model *model) {
    return model->states ? model->states : 1;
}

static inline const double *ifs_probabilities_in(const ifs_model *model, int state) {
    return model->states ? model->state_probabilities + (size_t)state * (size_t)model->maps
                         : model->probabilities;
}

static inline int ifs_state_before(const ifs_model *model, int j) {
    return model->states ? model->preceding[j] : 0;
}

/* Affine map j at the tuple x. */
void ifs_apply_affine(const ifs_model *model, int j, const double *x, double *y);

/* The first of n values of a coordinate that is not finite, or lies more than `slack` outside the
 * domain while its probability is not zero; or else n. `probabilities` may be NULL. */
size_t ifs_first_stray(const ifs_model *model, int axis, double slack, const double *y,
                       const double *probabilities, size_t n);

/* These name the cause and the tuple x, whose variables are `stride` apart. */
int ifs_call(ifs_context *ctx, const ifs_evaluator *evaluator, const char *what, int j, size_t n,
             const double *x, double *y);
int ifs_reject_image(ifs_context *ctx, const ifs_model *model, int j, double value, const double *x,
                     size_t stride);
/* Checks the probabilities of one tuple, which are `p_stride` apart, and normalises them. */
int ifs_normalise(ifs_context *ctx, const ifs_model *model, double *p, size_t p_stride,
                  const double *x, size_t stride);

#endif
