/* Barnsley's fern from its coefficients: the box and the constants are found for us. */
#include <ifsfast.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    const double matrices[4][4] = {{0, 0, 0, 0.16},
                                   {0.85, 0.04, -0.04, 0.85},
                                   {0.2, -0.26, 0.23, 0.22},
                                   {-0.15, 0.28, 0.26, 0.24}};
    const double offsets[4][2] = {{0, 0}, {0, 1.6}, {0, 1.6}, {0, 0.44}};
    const double probabilities[4] = {0.01, 0.85, 0.07, 0.07};
    ifsfast_system *fern = NULL;
    ifsfast_result *mu = NULL;
    ifsfast_error error;

    ifsfast_status status = ifsfast_system_create(2, 1, 4, &fern, &error);
    for (int j = 0; j < 4 && !status; j++)
        status = ifsfast_system_set_affine(fern, j, matrices[j], offsets[j], &error);
    if (!status) status = ifsfast_system_set_probabilities(fern, probabilities, &error);
    if (!status) status = ifsfast_system_finish(fern, &error);
    if (!status) status = ifsfast_solve(fern, 0.03, NULL, &mu, &error);
    ifsfast_system_free(fern);
    if (status) {
        fprintf(stderr, "%s: %s\n", ifsfast_status_message(status), error.message);
        return 1;
    }

    size_t n = ifsfast_result_size(mu);
    const double *weights = ifsfast_result_weights(mu);
    double *points = (double *)malloc(2 * n * sizeof *points), height = 0;
    status = ifsfast_result_points(mu, points, 2 * n);
    for (size_t i = 0; i < n && !status; i++) height += weights[i] * points[2 * i + 1];
    if (!status) printf("mean height %.6f within %.6f\n", height, ifsfast_result_error_bound(mu));
    free(points);
    ifsfast_result_free(mu);
    return status != IFSFAST_OK;
}
