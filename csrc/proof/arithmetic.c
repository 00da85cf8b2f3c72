#include "proof/arithmetic.h"

#include "proof/rounding.h"

void ifs_arithmetic_enter(ifs_arithmetic *saved) { ifs_environment_reset(saved); }

void ifs_arithmetic_leave(const ifs_arithmetic *saved) { ifs_environment_restore(saved); }

/* Volatile operands keep the compiler from working the answers out, but not from rearranging. */
int ifs_arithmetic_is_sound(void) {
    volatile double one = 1, five = 5, quarter = 0.25, least_normal = DBL_MIN, zero = 0;
    volatile double subnormal = least_normal * quarter;
    double not_a_number = zero / zero;
    int nearest = one + IFS_UNIT / 2 == 1 && one - IFS_UNIT / 4 == 1;
    int gradual = subnormal * 4 == DBL_MIN;
    int in_order = (quarter + 0x1p52) - 0x1p52 == 0;
    int divides = five / 3 == 0x1.aaaaaaaaaaaabp0;
    return nearest && gradual && in_order && divides && not_a_number != not_a_number;
}

int ifs_require_arithmetic(ifs_context *ctx) {
    if (ifs_arithmetic_is_sound()) return ifs_status(ctx);
    return ifs_fail(ctx, IFSFAST_UNPROVEN,
                    "the arithmetic is not plain IEEE, so no bound holds: a callback or a newly "
                    "loaded library changed the rounding or set flush-to-zero during the call, or "
                    "ifsfast was compiled with unsafe flags; load such code first, or rebuild");
}
