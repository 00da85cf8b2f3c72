/* Elementary functions of a vector; a part of kernels.inc. docs/bounds/intervals.md,
 * "Elementary functions", proves their errors for exactly these operations. */
#define SIGN_BIT 0x8000000000000000
#define FLIPPED(v, signs) AS_REAL(AS_WHOLE(v) ^ (signs))
/* Adding this rounds to a whole number, which the low bits then hold in two's complement. */
#define ROUNDER 0x1.8p52
#define MOST_TERMS 16
#define POLYNOMIAL(terms, z) NAME(polynomial)(terms, (int)(sizeof terms / sizeof *terms), z)

/* Estrin's scheme: in Horner's, each operation would wait for the one before. */
INLINE REAL NAME(polynomial)(const double *terms, const int count, REAL z) {
    REAL sums[MOST_TERMS];
    _Pragma("GCC unroll 16") for (int i = 0; i < count; i++) sums[i] = SPLAT(terms[i]);
    _Pragma("GCC unroll 4") for (int level = 0; level < 4; level++, z *= z)
        _Pragma("GCC unroll 8") for (int i = 0; i < MOST_TERMS; i += 2 << level)
            if (i + (1 << level) < count) sums[i] += sums[i + (1 << level)] * z;
    return sums[0];
}

/* sin(x - turns * pi), negated if the last bit of `parity` is set. */
INLINE REAL NAME(reduced_sine)(REAL x, REAL turns, REAL parity) {
    REAL r = x - turns * PI_PARTS[0] - turns * PI_PARTS[1] - turns * PI_PARTS[2], z = r * r;
    REAL sine = FLIPPED(r, AS_WHOLE(parity) << 63) * (1.0 + z * POLYNOMIAL(SIN_TERMS, z));
    return MIN(MAX(sine, SPLAT(-1.0)), SPLAT(1.0));
}

#define MOST_ANGLE 0x1p20 /* for these two */
INLINE REAL NAME(sin)(REAL x) {
    REAL rounded = x * 0x1.45f306dc9c883p-2 + ROUNDER;
    return NAME(reduced_sine)(x, rounded - ROUNDER, rounded);
}

INLINE REAL NAME(cos)(REAL x) {
    REAL size = ABS(x), rounded = size * 0x1.45f306dc9c883p-2 + 0.5 + ROUNDER;
    return NAME(reduced_sine)(size, rounded - ROUNDER - 0.5, rounded);
}

INLINE REAL NAME(exp)(REAL x) {
    const double biased = ROUNDER + 2 * 1023;
    x = MIN(SPLAT(710.0), MAX(SPLAT(-750.0), x)); /* in this order they pass NaN on */
    REAL rounded = x * 0x1.71547652b82fep0 + biased, k = rounded - biased;
    REAL r = x - k * LN2_PARTS[0] - k * LN2_PARTS[1];
    REAL near_one = 1.0 + (r + r * r * POLYNOMIAL(EXP_TERMS, r));
    /* 2^k in two factors, as it may itself be out of range. */
    WHOLE half = AS_WHOLE(rounded) >> 1;
    return near_one * AS_REAL(half << 52) * AS_REAL((AS_WHOLE(rounded) - half) << 52);
}

/* For positive normal numbers. */
INLINE REAL NAME(log)(REAL x) {
    const uint64_t one = 0x3FF0000000000000, root_of_half = 0x3FE6A09E667F3BCD;
    WHOLE exponent = (AS_WHOLE(x) + (one - root_of_half)) & EXPONENT_BITS;
    REAL m = AS_REAL(AS_WHOLE(x) - exponent + one);
    REAL k = AS_REAL(exponent >> 52 | MAGIC_BITS) - (MAGIC + 1023);
    REAL s = (m - 1.0) / (m + 1.0), z = s * s, twice = s + s;
    return k * LN2_PARTS[0] + (k * LN2_PARTS[1] + (twice + twice * z * POLYNOMIAL(LOG_TERMS, z)));
}

/* Divides x and y by an odd power of 2, and returns it. The larger is then 0 or infinite, or lies
 * between 2^-74 and 2^24. They lose their signs. */
INLINE REAL NAME(normalise)(REAL *x, REAL *y) {
    REAL larger = MIN(MAX(MAX(ABS(*x), ABS(*y)), SPLAT(0x1p-1001)), SPLAT(0x1p1001));
    WHOLE unit = AS_WHOLE(larger) & 0x7FE0000000000000;
    REAL inverse = AS_REAL(0x7FE0000000000000 - unit);
    *x = ABS(*x) * inverse;
    *y = ABS(*y) * inverse;
    return AS_REAL(unit);
}

INLINE REAL NAME(hypot)(REAL x, REAL y) {
    REAL unit = NAME(normalise)(&x, &y);
    return SQRT(x * x + y * y) * unit;
}

/* For finite numbers. -0 counts as 0, so the negative axis has the angle pi. */
INLINE REAL NAME(atan2)(REAL y, REAL x) {
    const REAL zero = SPLAT(0.0);
    REAL run = x, rise = y;
    NAME(normalise)(&run, &rise);
    REAL less = MIN(run, rise), more = MAX(MAX(run, rise), SPLAT(DBL_MIN));
    /* Above tan(pi/8) the angle is measured from the diagonal. */
    REAL eighths = IF_LESS(more * 0x1.a827999fcef32p-2, less, SPLAT(1.0), zero);
    REAL t = (less - eighths * more) / (more + eighths * less);
    t = IF_LESS(run, rise, -t, t);
    eighths = IF_LESS(run, rise, 2.0 - eighths, eighths);
    t = IF_LESS(x, zero, -t, t);
    eighths = IF_LESS(x, zero, 4.0 - eighths, eighths);
    REAL z = t * t;
    REAL angle = eighths * 0x1.921fb54442d18p-1 + (t + t * z * POLYNOMIAL(ATAN_TERMS, z));
    return IF_LESS(y, zero, -angle, angle);
}

/* The size of the larger part of the square root of x + iy. */
INLINE REAL NAME(root_major)(REAL x, REAL y) {
    REAL unit = NAME(normalise)(&x, &y);
    REAL root_of_half_unit = AS_REAL((AS_WHOLE(unit) >> 1) + 0x1FF0000000000000);
    return SQRT(SQRT(x * x + y * y) + x) * root_of_half_unit;
}

/* The smaller part, with the sign of y. */
INLINE REAL NAME(root_minor)(REAL y, REAL major) { return y / MAX(SPLAT(DBL_MIN), major + major); }

INLINE REAL NAME(root_real)(REAL x, REAL y, REAL major) {
    return IF_LESS(x, SPLAT(0.0), NAME(root_minor)(ABS(y), major), major);
}

INLINE REAL NAME(root_imag)(REAL x, REAL y, REAL major) {
    const REAL zero = SPLAT(0.0);
    return IF_LESS(x, zero, IF_LESS(y, zero, -major, major), NAME(root_minor)(y, major));
}
