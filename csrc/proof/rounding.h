/* The constants of the rounding model (docs/bounds.md, "Arithmetic"). */
#ifndef IFS_ROUNDING_H
#define IFS_ROUNDING_H

#include <float.h>
#include <stddef.h>

#include "runtime/floats.h"

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || \
    __FINITE_MATH_ONLY__ || (FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16)
#error "the error bounds need plain IEEE double arithmetic: no x87, and the flags of csrc/flags.txt"
#endif

#define IFS_UNIT 0x1p-53
/* Covers 2^20 roundings. */
#define IFS_UP (1 + 0x1p-32)
#define IFS_TINY DBL_MIN
/* Covers the relative error of the sums that a sweep measures. */
#define IFS_TALLY_SAFETY (1 + 0x1p-14)
/* An image's weight is a product of two factors, each raised to IFS_LIGHT if it is below, so
 * that underflow never removes a cell. */
#define IFS_LIGHT 1e-150
#define IFS_LIGHTEST 1e-300
/* Dividing probabilities by their sum, which is near 1, multiplies their summed error by this. */
#define IFS_NORMALISING 2.01
/* What a callback may be off by, in unit roundoffs of the size of its values. */
#define IFS_CALLBACK_ULPS 32

/* At least the exact value of x, if x came from non-negative numbers by 2^20 roundings or fewer. */
static inline double ifs_up(double x) { return x * IFS_UP + IFS_TINY; }

/* Measures add the errors of their parts; sets take the worst. NaN becomes infinity. */
static inline double ifs_combine(int sets, double total, double term) {
    return isnan(term) ? INFINITY : !sets ? total + term : term > total ? term : total;
}

/* Pairwise summation, in which no term takes more than IFS_SUM_ROUNDINGS. */
#define IFS_SUM_ROUNDINGS 128
double ifs_sum(const double *x, size_t n);

#endif
