/* What a C program does to solve an affine system. */
#include <ifsfast.h>
#include <math.h>

/* Returns the bound, or NaN after a failure. */
double solve(int dim, int order, int maps, const double *matrices, const double *offsets,
             const double *probabilities, const double *lo, const double *hi, double tol,
             size_t *atoms) {
    ifsfast_system *system = NULL;
    ifsfast_result *result = NULL;
    ifsfast_options options;
    ifsfast_options_init(&options, sizeof options);
    options.threads = 2;
    ifsfast_status status = ifsfast_system_create(dim, order, maps, &system, NULL);
    for (int j = 0; j < maps && !status; j++)
        status = ifsfast_system_set_affine(system, j, matrices + j * dim * order * dim,
                                           offsets + j * dim, NULL);
    if (!status) status = ifsfast_system_set_probabilities(system, probabilities, NULL);
    if (!status) status = ifsfast_system_set_domain(system, lo, hi, NULL);
    if (!status) status = ifsfast_system_finish(system, NULL);
    if (!status) status = ifsfast_solve(system, tol, &options, &result, NULL);
    double bound = status ? NAN : ifsfast_result_error_bound(result);
    *atoms = status ? 0 : ifsfast_result_size(result);
    ifsfast_result_free(result);
    ifsfast_system_free(system);
    return bound;
}
