#define _GNU_SOURCE
#include "runtime/machine.h"

#include <math.h>

#ifdef _WIN32
#include <windows.h>

double ifs_now(void) {
    LARGE_INTEGER ticks, per_second;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&per_second);
    return (double)ticks.QuadPart / (double)per_second.QuadPart;
}

/* The mask covers one group of up to 64 processors, and is 0 for a process that spans several. */
int ifs_usable_cpus(void) {
    DWORD_PTR own, all;
    if (GetProcessAffinityMask(GetCurrentProcess(), &own, &all) && own)
        return __builtin_popcountll(own);
    return (int)fmax(1, GetActiveProcessorCount(ALL_PROCESSOR_GROUPS));
}

/* Windows promises no more pages than it can back: ullAvailPageFile is what it has left. */
double ifs_usable_memory(void) {
    MEMORYSTATUSEX status = {.dwLength = sizeof status};
    if (!GlobalMemoryStatusEx(&status)) return 0;
    return fmin((double)status.ullTotalPhys, (double)status.ullAvailPageFile);
}

void *ifs_map(size_t bytes) {
    return VirtualAlloc(NULL, bytes, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
}

void ifs_unmap(void *pages, size_t bytes) {
    (void)bytes;
    VirtualFree(pages, 0, MEM_RELEASE);
}

#else
#include <sched.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

double ifs_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static int allowed_cpus(void) {
#ifdef __linux__
    cpu_set_t set;
    if (!sched_getaffinity(0, sizeof set, &set)) return CPU_COUNT(&set);
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (int)online : 1;
}

int ifs_usable_cpus(void) { return (int)fmin(allowed_cpus(), ceil(ifs_cgroup_cpus(""))); }

double ifs_usable_memory(void) {
    double page = (double)sysconf(_SC_PAGESIZE);
    double usable = fmin((double)sysconf(_SC_PHYS_PAGES) * page, ifs_cgroup_memory(""));
    unsigned long mapped = 0, data = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    if (file) {
        if (fscanf(file, "%lu %*s %*s %*s %*s %lu", &mapped, &data) != 2) mapped = data = 0;
        fclose(file);
    }
    struct rlimit cap;
    if (!getrlimit(RLIMIT_AS, &cap) && cap.rlim_cur != RLIM_INFINITY)
        usable = fmin(usable, (double)cap.rlim_cur - (double)mapped * page);
    if (!getrlimit(RLIMIT_DATA, &cap) && cap.rlim_cur != RLIM_INFINITY)
        usable = fmin(usable, (double)cap.rlim_cur - (double)data * page);
    return usable;
}

void *ifs_map(size_t bytes) {
    void *pages = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return pages == MAP_FAILED ? NULL : pages;
}

void ifs_unmap(void *pages, size_t bytes) { munmap(pages, bytes); }
#endif

void ifs_prefer_huge_pages(void *pages, size_t bytes) {
    (void)pages, (void)bytes;
#ifdef MADV_HUGEPAGE
    madvise(pages, bytes, MADV_HUGEPAGE);
#endif
}

void ifs_populate(void *page) {
    (void)page;
#ifdef MADV_POPULATE_WRITE
    madvise(page, 1, MADV_POPULATE_WRITE);
#endif
}
