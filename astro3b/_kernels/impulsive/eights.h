/* Arithmetic on eight numbers at once, which are those of one interval. Without leave to reorder a sum, and unsure
 * whether two arrays overlap, the compiler would do these one number at a time. */
#ifndef ASTRO3B_EIGHTS_H
#define ASTRO3B_EIGHTS_H

typedef double four __attribute__((vector_size(32), aligned(8), may_alias));

static inline __attribute__((always_inline)) void add_eight(double *total, double factor, const double *vector) {
    four first = ((const four *)vector)[0], second = ((const four *)vector)[1];
    ((four *)total)[0] += factor * first;
    ((four *)total)[1] += factor * second;
}

static inline __attribute__((always_inline)) double dot_eight(const double *a, const double *b) {
    four sum = ((const four *)a)[0] * ((const four *)b)[0] + ((const four *)a)[1] * ((const four *)b)[1];
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

#endif
