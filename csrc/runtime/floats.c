#include "runtime/floats.h"

#if defined(_WIN32) && defined(__x86_64__)
/* Doubles obey this one register, which MinGW's fesetenv(FE_DFL_ENV) may leave as it is. */
#include <xmmintrin.h>

void ifs_environment_reset(ifs_environment *saved) {
    *saved = _mm_getcsr();
    _mm_setcsr(_MM_MASK_MASK);
}

void ifs_environment_restore(const ifs_environment *saved) { _mm_setcsr(*saved); }
#else
void ifs_environment_reset(ifs_environment *saved) {
    fegetenv(saved);
    fesetenv(FE_DFL_ENV);
}

void ifs_environment_restore(const ifs_environment *saved) { fesetenv(saved); }
#endif

#ifdef _WIN32
#include <stdatomic.h>
#include <windows.h>

typedef void (*function)(void);

/* By name at run time, as the linker would prefer the compiler's own. */
static function look_up(_Atomic function *known, const char *name) {
    function found = atomic_load(known);
    if (found) return found;
    HMODULE runtime = LoadLibraryExA("ucrtbase.dll", NULL, LOAD_LIBRARY_SEARCH_DEFAULT_DIRS);
    if (runtime) atomic_store(known, found = (function)GetProcAddress(runtime, name));
    return found;
}

/* Every Windows from 10 on has that runtime. Without it the value is NaN, which proves nothing. */
#define FORWARD(name, parameters, arguments) \
    double ifs_system_##name parameters { \
        static _Atomic function known; \
        double(*call) parameters = (double(*) parameters)look_up(&known, #name); \
        return call ? call arguments : NAN; \
    }
#define UNARY(name) FORWARD(name, (double x), (x))
#define BINARY(name) FORWARD(name, (double x, double y), (x, y))
IFS_SYSTEM_FUNCTIONS(UNARY, BINARY)
#endif
