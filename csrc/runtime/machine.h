/* What the operating system lets this process use. */
#ifndef IFS_MACHINE_H
#define IFS_MACHINE_H

#include <stddef.h>

/* Both may read files, which takes longer than a small job. */
int ifs_usable_cpus(void);
double ifs_usable_memory(void);
/* Seconds on a clock that never goes back. */
double ifs_now(void);

/* Zeroed pages straight from the system, or NULL. */
void *ifs_map(size_t bytes);
void ifs_unmap(void *pages, size_t bytes);
/* Two hints, which only Linux takes. The second asks for a page before it is touched. */
void ifs_prefer_huge_pages(void *pages, size_t bytes);
void ifs_populate(void *page);

/* cgroup.c: the limits of this process's control groups and their ancestors, in versions 1 and 2.
 * `root` goes before /proc and /sys: "" but for tests. Infinity where there is no limit. */
double ifs_cgroup_memory(const char *root);
double ifs_cgroup_cpus(const char *root);

#endif
