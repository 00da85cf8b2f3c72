/* The platform's elementary functions and floating-point environment. */
#ifndef IFS_FLOATS_H
#define IFS_FLOATS_H

#include <math.h>

#if defined(_WIN32) && defined(__x86_64__)
typedef unsigned ifs_environment;
#else
#include <fenv.h>
typedef fenv_t ifs_environment;
#endif

/* Sets the default environment on this thread, and saves the one before. */
void ifs_environment_reset(ifs_environment *saved);
void ifs_environment_restore(const ifs_environment *saved);

#ifdef _WIN32
/* Compilers for Windows link elementary functions of their own, and some are far less accurate than
 * the bounds assume. So these names go to the system's C runtime, which Python and NumPy use too.
 */
/* clang-format off */
#define IFS_SYSTEM_FUNCTIONS(UNARY, BINARY) \
    UNARY(log) UNARY(sin) UNARY(cos) UNARY(tan) UNARY(asin) UNARY(acos) UNARY(atan) UNARY(sinh) \
    UNARY(cosh) UNARY(tanh) UNARY(asinh) UNARY(acosh) UNARY(atanh) BINARY(pow) BINARY(atan2)
/* clang-format on */
#define IFS_DECLARE_UNARY(name) double ifs_system_##name(double x);
#define IFS_DECLARE_BINARY(name) double ifs_system_##name(double x, double y);
IFS_SYSTEM_FUNCTIONS(IFS_DECLARE_UNARY, IFS_DECLARE_BINARY)
#define log(x) ifs_system_log(x)
#define sin(x) ifs_system_sin(x)
#define cos(x) ifs_system_cos(x)
#define tan(x) ifs_system_tan(x)
#define asin(x) ifs_system_asin(x)
#define acos(x) ifs_system_acos(x)
#define atan(x) ifs_system_atan(x)
#define sinh(x) ifs_system_sinh(x)
#define cosh(x) ifs_system_cosh(x)
#define tanh(x) ifs_system_tanh(x)
#define asinh(x) ifs_system_asinh(x)
#define acosh(x) ifs_system_acosh(x)
#define atanh(x) ifs_system_atanh(x)
#define pow(x, y) ifs_system_pow(x, y)
#define atan2(y, x) ifs_system_atan2(y, x)
#endif

#endif
