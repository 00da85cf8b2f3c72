/* Prints a digest of each elementary function's values on the path that IFSFAST_CPU names, to
 * compare between CPUs. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sweep/kernels.h"

#define BLOCK 27 /* some whole vectors, and a rest */
#define COUNT(array) (sizeof array / sizeof *array)

static const struct {
    const char *name;
    int op;
} functions[] = {
    {"sin", IFS_OP_sin},
    {"cos", IFS_OP_cos},
    {"exp", IFS_OP_exp},
    {"log", IFS_OP_log},
    {"hypot", IFS_OP_hypot},
    {"atan2", IFS_OP_atan2},
    {"root_real", IFS_OP_root_real},
    {"root_imag", IFS_OP_root_imag},
};

static void apply(const ifs_kernels *kernels, int op, double (*pairs)[2], size_t n, double *out) {
    const ifs_instruction code[] = {{IFS_OP_root_major, 2, 0, 1, 0}, {op, 3, 0, 1, 2}};
    double registers[4 * BLOCK] = {0};
    for (size_t i = 0; i < n; i++) registers[i] = pairs[i][0], registers[BLOCK + i] = pairs[i][1];
    kernels->run(code, 2, registers, BLOCK, n);
    memcpy(out, registers + 3 * BLOCK, n * sizeof *out);
}

/* The arguments stay in the range that needs no libm. */
static uint64_t digest_of(const ifs_kernels *kernels, int op) {
    uint64_t state = 1, digest = 0xCBF29CE484222325u, bits[BLOCK];
    double pairs[BLOCK][2], values[BLOCK];
    for (int block = 0; block < 1000; block++) {
        for (size_t i = 0; i < 2 * BLOCK; i++) {
            state = state * 6364136223846793005u + 1442695040888963407u;
            double x = (double)(state >> 11) * 0x1p-53 - (op == IFS_OP_log ? -0x1p-53 : 0.5);
            pairs[i / 2][i % 2] = x * (1 << block % 20);
        }
        apply(kernels, op, pairs, BLOCK, values);
        memcpy(bits, values, sizeof bits);
        for (size_t i = 0; i < BLOCK; i++) digest = (digest ^ bits[i]) * 0x100000001B3u;
    }
    return digest;
}

int main(void) {
    const char *path = getenv("IFSFAST_CPU");
    const ifs_kernels *kernels = ifs_kernels_named(path ? path : "auto");
    if (!kernels) return 2;
    for (size_t f = 0; f < COUNT(functions); f++)
        printf("%s %016" PRIx64 "\n", functions[f].name, digest_of(kernels, functions[f].op));
    return 0;
}
