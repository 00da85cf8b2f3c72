/* Small clouds of points at a proven distance from the invariant measure or set, which words shrink
 * and copy (docs/bounds/words.md). */
#ifndef IFS_CLOUDS_H
#define IFS_CLOUDS_H

#include "proof/cut.h"

#define IFS_MAX_LEVELS 64

/* It stands for its weights over their exact sum, at its points as they are stored. */
typedef struct {
    size_t size, stride;
    double *points, *weights; /* dim rows and one row; padded as the kernels need */
    double mass;              /* the sum of the weights, as computed */
    ifs_box box;              /* of the points */
    double radius;            /* at least the length of any of them */
    double scale, additive;   /* its distance from the truth is at most scale * spread + additive */
} ifs_cloud;

/* A level has a cloud for each state. The first level is the centre alone. */
typedef struct {
    ifs_alphabet alphabet;
    int sets, states;
    double spread; /* bounds the distance from the centre to any state's truth; infinite at first */
    int made;      /* clouds, by level and then by state */
    ifs_cloud *all;
} ifs_clouds;

/* What a cut's words and levels contribute, before any projection. */
typedef struct {
    double images;
    double scale, additive;  /* as for a cloud, but not yet divided by the mass */
    double mass, mass_error; /* the words' weights in all, and their summed error */
    double undecided;        /* the part of that error which is due to the window's edge */
} ifs_summary;

/* The system must be proven to contract. Close the clouds even if this fails. */
int ifs_clouds_open(ifs_context *ctx, ifs_clouds *clouds, const ifs_model *model,
                    const double *centre, int sets);
void ifs_clouds_close(ifs_context *ctx, ifs_clouds *clouds);

/* Adds the next cloud: the images under a cut for its state, with no window. There must be room. */
int ifs_clouds_add(ifs_context *ctx, ifs_clouds *clouds, const ifs_cut *cut);
/* Merges the last cloud's points to the centroids of their groups, none of which is empty. */
int ifs_clouds_merge(ifs_context *ctx, ifs_clouds *clouds, const uint32_t *groups, size_t count);
/* Lowers the spread by what the last level shows. */
void ifs_clouds_tighten(ifs_clouds *clouds);

/* The levels that have all their clouds. */
static inline int ifs_level_count(const ifs_clouds *clouds) {
    return clouds->made / clouds->states;
}
static inline const ifs_cloud *ifs_clouds_of(const ifs_clouds *clouds, int level) {
    return clouds->all + level * clouds->states;
}
/* The largest of its clouds' errors. */
double ifs_level_error(const ifs_clouds *clouds, int level);
/* Restarts a cut on a window. Words are then placed by a box around one level of `outline`, which
 * must be clouds of sets, of the same model and about the same centre. */
int ifs_cut_to_window(ifs_context *ctx, ifs_cut *cut, const ifs_box *window,
                      const ifs_clouds *outline, int level);
/* A word on the window's edge always has the first level, and half its probability. */
static inline const ifs_cloud *ifs_cloud_of(const ifs_clouds *clouds, const ifs_word *word) {
    return ifs_clouds_of(clouds, word->on_edge ? 0 : word->level) + word->state;
}
static inline double ifs_weight_of(const ifs_word *word) {
    return word->on_edge ? word->probability / 2 : word->probability;
}
ifs_summary ifs_summarise(const ifs_clouds *clouds, const ifs_cut *cut);

#endif
