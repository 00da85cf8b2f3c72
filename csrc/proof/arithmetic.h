/* The floating-point environment that the bounds assume: rounding to nearest, gradual underflow
 * and no traps. Any library in the process can change it. A new thread takes its creator's,
 * or on Windows the default. */
#ifndef IFS_ARITHMETIC_H
#define IFS_ARITHMETIC_H

#include "runtime/context.h"
#include "runtime/floats.h"

typedef ifs_environment ifs_arithmetic;

/* Sets that environment on this thread, and saves the caller's for ifs_arithmetic_leave. */
void ifs_arithmetic_enter(ifs_arithmetic *saved);
void ifs_arithmetic_leave(const ifs_arithmetic *saved);
/* Tries the arithmetic as it is now on this thread, and as it was compiled. */
int ifs_arithmetic_is_sound(void);
/* Fails with IFSFAST_UNPROVEN unless it is sound. */
int ifs_require_arithmetic(ifs_context *ctx);

#endif
