/* The FFT's kernels; a part of kernels.inc. A strip is a vector that divides every leaf. */
#define WIDE (LANES < 4 ? 2 : 4)
#define STRIP NAME(strip)
typedef double STRIP __attribute__((vector_size(8 * WIDE), aligned(8), may_alias));

INLINE void NAME(butterflies_of)(ifs_signal x, size_t half, size_t width, size_t nodes,
                                 const ifs_complex *roots, int joining) {
    for (size_t v = 0; v < nodes; v++) {
        double c = roots[v].re, s = roots[v].im;
        STRIP *lo_re = (STRIP *)(x.re + 2 * half * v), *hi_re = lo_re + half / WIDE;
        STRIP *lo_im = (STRIP *)(x.im + 2 * half * v), *hi_im = lo_im + half / WIDE;
        for (size_t i = 0; i < width / WIDE; i++) {
            STRIP a = lo_re[i], b = lo_im[i], p = hi_re[i], q = hi_im[i];
            if (joining) {
                lo_re[i] = a + p, lo_im[i] = b + q;
                a -= p, b -= q;
                hi_re[i] = a * c + b * s, hi_im[i] = b * c - a * s;
            } else {
                STRIP re = p * c - q * s, im = p * s + q * c;
                lo_re[i] = a + re, lo_im[i] = b + im;
                hi_re[i] = a - re, hi_im[i] = b - im;
            }
        }
    }
}

static TARGET void NAME(butterflies)(ifs_signal x, size_t half, size_t width, size_t nodes,
                                     const ifs_complex *roots, int joining) {
    if (joining) NAME(butterflies_of)(x, half, width, nodes, roots, 1);
    else NAME(butterflies_of)(x, half, width, nodes, roots, 0);
}

#define EACH_STRIP _Pragma("GCC unroll 6") for (size_t k = 0; k < length / WIDE; k++)

INLINE void NAME(leaves_of)(ifs_signal a, ifs_signal b, size_t length, size_t leaves,
                            const ifs_complex *roots, double scale) {
    /* Each leaf of b, after a copy that has wrapped around. All are written before any is read, as
     * a load that straddles two recent stores would wait for them. */
    double re[IFS_MOST_LEAVES][2 * IFS_LONG_LEAF], im[IFS_MOST_LEAVES][2 * IFS_LONG_LEAF];
    for (size_t v = 0; v < leaves; v++) {
        double sign = v % 2 ? -1 : 1, c = sign * roots[v / 2].re, s = sign * roots[v / 2].im;
        EACH_STRIP {
            STRIP p = ((STRIP *)(b.re + v * length))[k], q = ((STRIP *)(b.im + v * length))[k];
            ((STRIP *)re[v])[k] = p * c - q * s, ((STRIP *)(re[v] + length))[k] = p;
            ((STRIP *)im[v])[k] = p * s + q * c, ((STRIP *)(im[v] + length))[k] = q;
        }
    }
    for (size_t v = 0; v < leaves; v++, a.re += length, a.im += length) {
        STRIP sum_re[IFS_LONG_LEAF / WIDE] = {0}, sum_im[IFS_LONG_LEAF / WIDE] = {0};
        for (size_t i = 0; i < length; i++) EACH_STRIP {
            STRIP p = ((STRIP *)(re[v] + length - i))[k], q = ((STRIP *)(im[v] + length - i))[k];
            sum_re[k] += p * a.re[i] - q * a.im[i];
            sum_im[k] += p * a.im[i] + q * a.re[i];
        }
        EACH_STRIP {
            ((STRIP *)a.re)[k] = sum_re[k] * scale;
            ((STRIP *)a.im)[k] = sum_im[k] * scale;
        }
    }
}

static TARGET void NAME(leaves)(ifs_signal a, ifs_signal b, size_t length, size_t leaves,
                                const ifs_complex *roots, double scale) {
    if (length == IFS_LONG_LEAF) NAME(leaves_of)(a, b, IFS_LONG_LEAF, leaves, roots, scale);
    else NAME(leaves_of)(a, b, IFS_SHORT_LEAF, leaves, roots, scale);
}
