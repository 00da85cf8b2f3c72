/* ifsfast: invariant measures of iterated function systems, with a proven error bound.
 *
 * Every function may be called from any thread. A finished system or result may be shared
 * between threads. The manual is docs/c-api.md. */
#ifndef IFSFAST_H
#define IFSFAST_H

#include <stddef.h>
#include <stdint.h>

#if defined(IFSFAST_BUILDING) && defined(_WIN32)
#define IFSFAST_API __declspec(dllexport)
#elif defined(IFSFAST_BUILDING) && defined(__GNUC__)
#define IFSFAST_API __attribute__((visibility("default")))
#else
#define IFSFAST_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define IFSFAST_VERSION "0.1.0"
#define IFSFAST_MAX_DIM 8
#define IFSFAST_MAX_ORDER 8
#define IFSFAST_MAX_MAPS 10000
#define IFSFAST_MESSAGE_SIZE 512

typedef enum ifsfast_status {
    IFSFAST_OK = 0,
    IFSFAST_INVALID = 1,   /* a bad argument, map or probability */
    IFSFAST_UNPROVEN = 2,  /* no contraction could be proven */
    IFSFAST_LIMIT = 3,     /* past a limit of precision, size or work */
    IFSFAST_MEMORY = 4,    /* past max_memory, or an allocation failed */
    IFSFAST_DOMAIN = 5,    /* a map leaves the box, or the box cuts off too much mass */
    IFSFAST_CANCELLED = 6, /* the progress callback asked to stop */
    IFSFAST_CALLBACK = 7   /* a map or probability callback returned non-zero */
} ifsfast_status;

typedef struct ifsfast_system ifsfast_system;
typedef struct ifsfast_result ifsfast_result;

/* Receives the cause of a failure. Wherever one is asked for, NULL is allowed. */
typedef struct ifsfast_error {
    char message[IFSFAST_MESSAGE_SIZE];
} ifsfast_error;

/* Evaluates a map or a probability at n tuples. Variable v of tuple i is x[v*n + i], where
 * v = argument*dim + coordinate. A map writes y[coordinate*n + i] and a probability y[i].
 * Returns 0, or anything else to stop. It may be called from several threads at once. */
typedef int (*ifsfast_block_fn)(size_t n, const double *x, double *y, void *user);

/* Gets the share of the work done, on the calling thread. Returns non-zero to cancel. */
typedef int (*ifsfast_progress_fn)(double fraction, void *user);

typedef struct ifsfast_options {
    size_t size;                  /* set by ifsfast_options_init */
    size_t max_memory;            /* bytes; 0 is half of what the process may use */
    int threads;                  /* 0 is every CPU that the process may use */
    int endpoints;                /* non-zero: nodes from edge to edge instead of cell centres */
    const double *start;          /* ifsfast_iterate's first point; NULL is the box's centre */
    ifsfast_progress_fn progress; /* may be NULL */
    void *progress_user;
    /* The rest are for ifsfast_solve and ifsfast_solve_on_grid. */
    const double *window_lo, *window_hi; /* the corners of a box to zoom in on; may be NULL */
    const int *state;                    /* with transitions: the last map; may be NULL */
    int antialias;                       /* non-zero: each weight is near its cell's true mass */
    int attractor;                       /* non-zero: the attractor instead of the measure */
} ifsfast_options;

/* The parts of an error bound. */
typedef enum ifsfast_term {
    IFSFAST_TERM_START = 0,      /* what is left of the start's error */
    IFSFAST_TERM_PROJECTION = 1, /* moving images to the grid */
    IFSFAST_TERM_ROUNDING = 2,
    IFSFAST_TERM_BINNING = 3, /* a last move to the caller's grid */
    IFSFAST_TERM_EDGE = 4     /* mass that may lie on either side of the window's edge */
} ifsfast_term;

IFSFAST_API const char *ifsfast_version(void);
IFSFAST_API const char *ifsfast_status_message(ifsfast_status status);

/* Fills in the defaults. Pass sizeof(ifsfast_options). */
IFSFAST_API void ifsfast_options_init(ifsfast_options *options, size_t size);

/* Describing a system: create it, set each map (numbered from 0), then finish it. */
IFSFAST_API ifsfast_status ifsfast_system_create(int dim, int order, int maps,
                                                 ifsfast_system **system, ifsfast_error *error);
/* matrix is dim x (order*dim), row-major, the arguments side by side. */
IFSFAST_API ifsfast_status ifsfast_system_set_affine(ifsfast_system *system, int map,
                                                     const double *matrix, const double *offset,
                                                     ifsfast_error *error);
/* lipschitz holds one constant per argument. With NULL there is no bound. */
IFSFAST_API ifsfast_status ifsfast_system_set_map(ifsfast_system *system, int map,
                                                  ifsfast_block_fn function, void *user,
                                                  const double *lipschitz, ifsfast_error *error);
/* One constant per map. The default is uniform. */
IFSFAST_API ifsfast_status ifsfast_system_set_probabilities(ifsfast_system *system,
                                                            const double *probabilities,
                                                            ifsfast_error *error);
/* Makes one map's probability depend on place. lipschitz is as for a map. */
IFSFAST_API ifsfast_status ifsfast_system_set_probability(ifsfast_system *system, int map,
                                                          ifsfast_block_fn function, void *user,
                                                          const double *lipschitz,
                                                          ifsfast_error *error);
/* For an IFS, in place of any probabilities. matrix is maps x maps, row-major: entry (i, j) is the
 * probability that map j is applied right after map i. */
IFSFAST_API ifsfast_status ifsfast_system_set_transitions(ifsfast_system *system,
                                                          const double *matrix,
                                                          ifsfast_error *error);
/* Optional for affine maps with constant probabilities. */
IFSFAST_API ifsfast_status ifsfast_system_set_domain(ifsfast_system *system, const double *lo,
                                                     const double *hi, ifsfast_error *error);
/* Checks the system and finds its box and constants. It cannot be changed afterwards. */
IFSFAST_API ifsfast_status ifsfast_system_finish(ifsfast_system *system, ifsfast_error *error);
IFSFAST_API ifsfast_status ifsfast_system_domain(const ifsfast_system *system, double *lo,
                                                 double *hi);
/* The proven rate of contraction per sweep, or infinity. */
IFSFAST_API double ifsfast_system_contraction(const ifsfast_system *system);
IFSFAST_API void ifsfast_system_free(ifsfast_system *system);

/* Computing. shape has dim entries and options may be NULL. On failure *result is NULL. */
IFSFAST_API ifsfast_status ifsfast_iterate(const ifsfast_system *system, const int64_t *shape,
                                           int64_t steps, const ifsfast_options *options,
                                           ifsfast_result **result, ifsfast_error *error);
IFSFAST_API ifsfast_status ifsfast_solve(const ifsfast_system *system, double tol,
                                         const ifsfast_options *options, ifsfast_result **result,
                                         ifsfast_error *error);
IFSFAST_API ifsfast_status ifsfast_solve_on_grid(const ifsfast_system *system, const int64_t *shape,
                                                 const ifsfast_options *options,
                                                 ifsfast_result **result, ifsfast_error *error);

/* Reading a result. Atoms come in row-major cell order. */
IFSFAST_API size_t ifsfast_result_size(const ifsfast_result *result);
/* Bounds the Wasserstein-1 distance to the invariant measure, or the Hausdorff distance to the
 * attractor; infinity where unproven. */
IFSFAST_API double ifsfast_result_error_bound(const ifsfast_result *result);
/* The terms add up to the bound. NaN for an unknown term. */
IFSFAST_API double ifsfast_result_term(const ifsfast_result *result, ifsfast_term term);
/* The window's probability, and a bound on the error of that. Without one they are 1 and 0. */
IFSFAST_API ifsfast_status ifsfast_result_mass(const ifsfast_result *result, double *mass,
                                               double *error_bound);
/* Valid until the result is freed. NULL for an attractor. */
IFSFAST_API const double *ifsfast_result_weights(const ifsfast_result *result);
/* Each array has dim entries, and may be NULL. */
IFSFAST_API ifsfast_status ifsfast_result_grid(const ifsfast_result *result, double *lo, double *hi,
                                               int64_t *shape);
/* Write size x dim values, row-major. capacity counts the array's elements. */
IFSFAST_API ifsfast_status ifsfast_result_points(const ifsfast_result *result, double *points,
                                                 size_t capacity);
IFSFAST_API ifsfast_status ifsfast_result_cells(const ifsfast_result *result, int64_t *cells,
                                                size_t capacity);
/* Writes a weight for every cell of the grid, row-major: for an attractor, 1 or 0. */
IFSFAST_API ifsfast_status ifsfast_result_dense(const ifsfast_result *result, double *dense,
                                                size_t capacity);
IFSFAST_API void ifsfast_result_free(ifsfast_result *result);

#ifdef __cplusplus
}
#endif
#endif
