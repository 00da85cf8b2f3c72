#define _POSIX_C_SOURCE 200809L
#include "runtime/threads.h"

#define STACK_BYTES (2u << 20)

#ifdef _WIN32
/* Not MinGW's POSIX threads: each Python module has its own copy of this library, and copies of
 * those would disagree on which thread is which. */
#include <process.h>
#include <windows.h>

_Static_assert(sizeof(ifs_lock) == sizeof(SRWLOCK) &&
                   sizeof(ifs_condition) == sizeof(CONDITION_VARIABLE),
               "threads.h has the wrong sizes");

static unsigned __stdcall begin(void *argument) {
    ifs_thread *thread = argument;
    thread->run(thread->argument);
    return 0;
}

/* Windows handles Ctrl-C on a thread of its own. */
int ifs_thread_start(ifs_thread *thread) {
    thread->handle = (HANDLE)_beginthreadex(NULL, STACK_BYTES, begin, thread,
                                            STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    return !thread->handle;
}

void ifs_thread_join(ifs_thread *thread) {
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
}

ifs_thread_id ifs_this_thread(void) { return GetCurrentThreadId(); }
int ifs_is_this_thread(ifs_thread_id id) { return id == GetCurrentThreadId(); }
void ifs_yield(void) { SwitchToThread(); }

void ifs_lock_open(ifs_lock *lock) { InitializeSRWLock((SRWLOCK *)lock); }
void ifs_lock_close(ifs_lock *lock) { (void)lock; }
void ifs_lock_take(ifs_lock *lock) { AcquireSRWLockExclusive((SRWLOCK *)lock); }
void ifs_lock_give(ifs_lock *lock) { ReleaseSRWLockExclusive((SRWLOCK *)lock); }

void ifs_condition_open(ifs_condition *condition) {
    InitializeConditionVariable((CONDITION_VARIABLE *)condition);
}

void ifs_condition_close(ifs_condition *condition) { (void)condition; }

void ifs_wait(ifs_condition *condition, ifs_lock *lock) {
    SleepConditionVariableSRW((CONDITION_VARIABLE *)condition, (SRWLOCK *)lock, INFINITE, 0);
}

void ifs_wait_at_most(ifs_condition *condition, ifs_lock *lock, int milliseconds) {
    SleepConditionVariableSRW((CONDITION_VARIABLE *)condition, (SRWLOCK *)lock, (DWORD)milliseconds,
                              0);
}

void ifs_wake_all(ifs_condition *condition) {
    WakeAllConditionVariable((CONDITION_VARIABLE *)condition);
}

#else
#include <sched.h>
#include <signal.h>
#include <time.h>

#define SECOND_NANOSECONDS 1000000000

static void *begin(void *argument) {
    ifs_thread *thread = argument;
    thread->run(thread->argument);
    return NULL;
}

/* Signals stay with the caller, but for faults: blocking one would kill the process past any
 * handler or debugger. */
int ifs_thread_start(ifs_thread *thread) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes)) return 1;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    sigset_t all, previous;
    sigfillset(&all);
    const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGSYS};
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) sigdelset(&all, faults[i]);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    int refused = pthread_create(&thread->handle, &attributes, begin, thread);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    pthread_attr_destroy(&attributes);
    return refused;
}

void ifs_thread_join(ifs_thread *thread) { pthread_join(thread->handle, NULL); }
ifs_thread_id ifs_this_thread(void) { return pthread_self(); }
int ifs_is_this_thread(ifs_thread_id id) { return pthread_equal(id, pthread_self()); }
void ifs_yield(void) { sched_yield(); }

void ifs_lock_open(ifs_lock *lock) { pthread_mutex_init(lock, NULL); }
void ifs_lock_close(ifs_lock *lock) { pthread_mutex_destroy(lock); }
void ifs_lock_take(ifs_lock *lock) { pthread_mutex_lock(lock); }
void ifs_lock_give(ifs_lock *lock) { pthread_mutex_unlock(lock); }

void ifs_condition_open(ifs_condition *condition) { pthread_cond_init(condition, NULL); }
void ifs_condition_close(ifs_condition *condition) { pthread_cond_destroy(condition); }
void ifs_wait(ifs_condition *condition, ifs_lock *lock) { pthread_cond_wait(condition, lock); }

void ifs_wait_at_most(ifs_condition *condition, ifs_lock *lock, int milliseconds) {
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    long long nanoseconds = until.tv_nsec + milliseconds * 1000000LL;
    until.tv_sec += nanoseconds / SECOND_NANOSECONDS;
    until.tv_nsec = nanoseconds % SECOND_NANOSECONDS;
    pthread_cond_timedwait(condition, lock, &until);
}

void ifs_wake_all(ifs_condition *condition) { pthread_cond_broadcast(condition); }
#endif
