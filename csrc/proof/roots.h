/* Roots of unity, by arithmetic alone: their error is proven, and every machine gets the same. */
#ifndef IFS_ROOTS_H
#define IFS_ROOTS_H

typedef struct {
    double re, im;
} ifs_complex;

/* Within sqrt(8) unit roundoffs of the product, relative to its modulus. */
static inline ifs_complex ifs_times(ifs_complex a, ifs_complex b) {
    return (ifs_complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* Within 3.5 unit roundoffs of exp(i pi t), for a multiple t of 2^-53 in [0, 1]. */
ifs_complex ifs_half_turns(double t);

#endif
