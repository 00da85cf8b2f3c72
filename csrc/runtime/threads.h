/* The operating system's threads: POSIX threads, or those of Windows. */
#ifndef IFS_THREADS_H
#define IFS_THREADS_H

#ifdef _MSC_VER
#error "ifsfast needs the C of GCC or Clang; on Windows use MinGW-w64, or Clang for that target"
#endif

#ifdef _WIN32
/* Each has the size of its Windows type, so that windows.h and its macros stay out of headers. */
typedef void *ifs_lock, *ifs_condition, *ifs_thread_handle;
typedef unsigned long ifs_thread_id;
#else
#include <pthread.h>
typedef pthread_mutex_t ifs_lock;
typedef pthread_cond_t ifs_condition;
typedef pthread_t ifs_thread_handle, ifs_thread_id;
#endif

typedef struct {
    void (*run)(void *argument);
    void *argument;
    ifs_thread_handle handle;
} ifs_thread;

/* Calls run(argument) on a new thread, which gets no Ctrl-C. Non-zero if the system refuses. */
int ifs_thread_start(ifs_thread *thread);
void ifs_thread_join(ifs_thread *thread);
ifs_thread_id ifs_this_thread(void);
int ifs_is_this_thread(ifs_thread_id id);
void ifs_yield(void);

void ifs_lock_open(ifs_lock *lock);
void ifs_lock_close(ifs_lock *lock);
void ifs_lock_take(ifs_lock *lock);
void ifs_lock_give(ifs_lock *lock);

void ifs_condition_open(ifs_condition *condition);
void ifs_condition_close(ifs_condition *condition);
/* Both may return early. */
void ifs_wait(ifs_condition *condition, ifs_lock *lock);
void ifs_wait_at_most(ifs_condition *condition, ifs_lock *lock, int milliseconds);
void ifs_wake_all(ifs_condition *condition);

#endif
