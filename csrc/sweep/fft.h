/* The convolution of two real arrays by FFT (docs/bounds/sweeps.md, "The FFT"). Its result depends
 * on neither the CPU's path nor the number of threads. */
#ifndef IFS_FFT_H
#define IFS_FFT_H

#include "sweep/engine.h"

/* The least length that the FFT takes, from `cells` up. */
double ifs_fft_length(double cells);
/* Replaces a by the product of the polynomials a and b modulo x^length + 1, and spoils b. That is
 * their convolution, if it has at most `length` entries. */
int ifs_fft_convolve(ifs_engine *engine, double *a, double *b, size_t length);

#endif
