#include "proof/roots.h"

#define PI 0x1.921fb54442d18p+1
#define TERMS 10 /* the first one left out is below 2^-77 */

ifs_complex ifs_half_turns(double t) {
    if (t > 0.5) {
        ifs_complex mirrored = ifs_half_turns(1 - t);
        return (ifs_complex){-mirrored.re, mirrored.im};
    }
    if (t > 0.25) {
        ifs_complex mirrored = ifs_half_turns(0.5 - t);
        return (ifs_complex){mirrored.im, mirrored.re};
    }
    double x = PI * t, square = x * x, cosine = 1, sine = 1;
    for (int k = 2 * TERMS; k; k -= 2) {
        cosine = 1 - square / (k * (k - 1)) * cosine;
        sine = 1 - square / (k * (k + 1)) * sine;
    }
    return (ifs_complex){cosine, x * sine};
}
