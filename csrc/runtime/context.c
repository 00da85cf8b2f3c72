#include "runtime/context.h"

#include <stdarg.h>
#include <stdio.h>

#include "runtime/machine.h"

#define POLL_SECONDS 0.02 /* short enough that Ctrl-C feels immediate */

int ifs_fail(ifs_context *ctx, int status, const char *format, ...) {
    ifs_lock_take(&ctx->lock);
    if (!ifs_status(ctx)) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(ctx->message, sizeof ctx->message, format, arguments);
        va_end(arguments);
        atomic_store(&ctx->status, status);
    }
    ifs_lock_give(&ctx->lock);
    return ifs_status(ctx);
}

int ifs_take_failure(ifs_context *ctx, char message[IFSFAST_MESSAGE_SIZE]) {
    snprintf(message, IFSFAST_MESSAGE_SIZE, "%s", ctx->message);
    return atomic_exchange(&ctx->status, IFSFAST_OK);
}

int ifs_cancel(ifs_context *ctx) {
    return ifs_fail(ctx, IFSFAST_CANCELLED, "cancelled by the progress callback");
}

int ifs_poll(ifs_context *ctx) {
    if (ctx->poll && ifs_is_this_thread(ctx->caller) && !ifs_status(ctx) &&
        ifs_now() - ctx->polled_at > POLL_SECONDS) {
        if (ctx->poll(ctx->fraction, ctx->poll_user)) ifs_cancel(ctx);
        ctx->polled_at = ifs_now();
    }
    return ifs_status(ctx);
}

void ifs_format_point(char *text, size_t size, const double *x, size_t stride, int count) {
    size_t used = 0;
    for (int k = 0; k < count && used < size; k++)
        used += (size_t)snprintf(text + used, size - used, "%s%.12g%s", k ? ", " : "(",
                                 x[(size_t)k * stride], k == count - 1 ? ")" : "");
}
