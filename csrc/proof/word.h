/* Words of an affine IFS, with the errors of composing them (docs/bounds/words.md).
 * Coordinates are measured from a centre, which keeps their precision far from the origin. */
#ifndef IFS_WORD_H
#define IFS_WORD_H

#include "model/model.h"

/* The rows of coefficients follow each word in memory, so words are alphabet->word_bytes apart. */
typedef struct {
    double probability, probability_error; /* the true probability is within the error */
    double norm;                           /* at least that of the true matrix */
    double matrix_error, offset_error;     /* at least the norms of the coefficients' errors */
    int on_edge;                           /* its cylinder may lie partly outside the window */
    int state;                             /* of the point that it is applied to */
    int level;                             /* which cloud stands for the rest of the address */
    double rows[];                         /* dim x (dim + 1), as in a model */
} ifs_word;

typedef struct {
    const ifs_word *word;
    int map;
    double shift;  /* at least the length of its computed offset */
    double slack;  /* what multiplying by its matrix adds to an error, per unit of norm */
    int conformal; /* it stretches all directions alike, so a product's norm needs no search */
} ifs_letter;

/* The maps whose probability is not zero. */
typedef struct {
    const ifs_model *model;
    int dim, count;
    size_t word_bytes;
    double centre[IFS_MAX_DIM];
    ifs_letter *letters;
} ifs_alphabet;

int ifs_alphabet_open(ifs_context *ctx, ifs_alphabet *alphabet, const ifs_model *model,
                      const double *centre);
void ifs_alphabet_close(ifs_context *ctx, ifs_alphabet *alphabet);

void ifs_word_empty(const ifs_alphabet *alphabet, int state, ifs_word *word);
/* The word that applies the letter first, and then `word`. Returns 0 if that cannot happen. */
int ifs_word_extend(const ifs_alphabet *alphabet, const ifs_word *word, const ifs_letter *letter,
                    ifs_word *longer);
/* At least the distance from the true image of a point no longer than `radius` to the one that is
 * computed, with the offset added last. */
double ifs_word_image_error(const ifs_alphabet *alphabet, const ifs_word *word, double radius);
/* Rewrites a word as a map to positions in the net's cells, and returns the same for those. */
double ifs_word_form(const ifs_alphabet *alphabet, const ifs_word *word, double radius,
                     const ifs_net *net, double *form);

#endif
