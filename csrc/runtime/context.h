/* The state of one computation, and how it fails or is cancelled. memory.h and team.h work on its
 * account and its threads. */
#ifndef IFS_CONTEXT_H
#define IFS_CONTEXT_H

#include "runtime/threads.h" /* first, as it refuses a compiler that has no atomics */

#include <stdatomic.h>
#include <stdio.h>

#include "ifsfast.h"

#define IFS_MAX_THREADS 256
#define IFS_SPARE_BLOCKS 12
#ifdef __MINGW_PRINTF_FORMAT /* there plain `printf` means formats older than C99 */
#define IFS_PRINTF __MINGW_PRINTF_FORMAT
#else
#define IFS_PRINTF printf
#endif

typedef struct ifs_context {
    atomic_int status; /* the first failure; it stops every thread */
    char message[IFSFAST_MESSAGE_SIZE];
    ifs_lock lock; /* guards the message and the memory account */

    size_t limit, used; /* bytes; a limit of 0 is looked up when first needed */
    void *spare[IFS_SPARE_BLOCKS];

    int threads; /* 0 is looked up when first needed */
    struct ifs_team *team;

    ifsfast_progress_fn poll; /* gets the share done of the current sweep */
    void *poll_user;
    ifs_thread_id caller;
    _Atomic double fraction;
    double polled_at;
} ifs_context;

/* Records a failure unless there is one already. Returns the recorded status. */
int ifs_fail(ifs_context *ctx, int status, const char *format, ...)
    __attribute__((format(IFS_PRINTF, 3, 4)));
static inline int ifs_bug(ifs_context *ctx, const char *what) {
    return ifs_fail(ctx, IFSFAST_INVALID, "%s: a bug in ifsfast", what);
}
int ifs_cancel(ifs_context *ctx);
static inline int ifs_status(ifs_context *ctx) {
    return atomic_load_explicit(&ctx->status, memory_order_relaxed);
}
static inline void ifs_clear_failure(ifs_context *ctx) { atomic_store(&ctx->status, IFSFAST_OK); }
/* Clears the failure, after copying its message. Returns its status. */
int ifs_take_failure(ifs_context *ctx, char message[IFSFAST_MESSAGE_SIZE]);
/* Returns the status. On the calling thread it first calls the poll callback, if that is due. */
int ifs_poll(ifs_context *ctx);
/* Writes "(a, b, ...)". */
void ifs_format_point(char *text, size_t size, const double *x, size_t stride, int count);

/* lifetime.c. Zero asks for the default. */
void ifs_context_open(ifs_context *ctx, int threads, size_t max_memory);
/* Stops the threads and frees spare memory. Blocks still in use stay valid. */
void ifs_context_trim(ifs_context *ctx);
void ifs_context_close(ifs_context *ctx);

#endif
