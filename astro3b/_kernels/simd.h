/* One trajectory per lane. Cython sees `vec` as a double, so plain arithmetic in the kernels
 * compiles to vector instructions; what C has no operator for is defined here. */
#ifndef ASTRO3B_SIMD_H
#define ASTRO3B_SIMD_H

#include <stdint.h>

#if defined(__AVX512F__)
#define LANES 8
#define NATIVE(op) _mm512_##op##_pd
#elif defined(__AVX2__)
#define LANES 4
#define NATIVE(op) _mm256_##op##_pd
#elif defined(__SSE2__)
#define LANES 2
#define NATIVE(op) _mm_##op##_pd
#else
#define LANES 2
#endif

#ifdef NATIVE
#include <immintrin.h>
#endif

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));

#define SIMD static inline __attribute__((always_inline))
#define EACH_LANE for (int i = 0; i < LANES; i++)
#define SIGN_BIT 0x8000000000000000u

/* A scalar operand is broadcast, and x - 0 is x for every x, so the subtraction costs nothing. */
SIMD vec splat(double x) { return x - (vec){0}; }
#define lane(v, i) ((v)[i])
#define set_lane(v, i, x) ((v)[i] = (x))

/* 1 / n, for the index of a coefficient. Where n is not a constant, a load is quicker than a division. */
#define SIX_FROM(n) 1.0 / n, 1.0 / (n + 1), 1.0 / (n + 2), 1.0 / (n + 3), 1.0 / (n + 4), 1.0 / (n + 5)
static const double RECIPROCALS[] = {0.0, SIX_FROM(1), SIX_FROM(7), SIX_FROM(13), SIX_FROM(19)};
#define over(n) RECIPROCALS[n]

/* Without it the compiler keeps every coefficient in a register, runs out, and copies them to the stack. */
#define fence() __asm__ volatile("" ::: "memory")

SIMD vec vabs(vec a) { return (vec)((bits)a & ~SIGN_BIT); }
SIMD vec with_sign(vec size, vec sign) { return (vec)((bits)size | ((bits)sign & SIGN_BIT)); }

/* a < b ? yes : no */
SIMD vec if_less(vec a, vec b, vec yes, vec no) {
    bits mask = (bits)(a < b);
    return (vec)((mask & (bits)yes) | (~mask & (bits)no));
}

/* vmin and vmax return b if either argument is NaN. */
#ifdef NATIVE
SIMD vec vsqrt(vec a) { return NATIVE(sqrt)(a); }
SIMD vec vmin(vec a, vec b) { return NATIVE(min)(a, b); }
SIMD vec vmax(vec a, vec b) { return NATIVE(max)(a, b); }
#else
SIMD vec vsqrt(vec a) { EACH_LANE a[i] = __builtin_sqrt(a[i]); return a; }
SIMD vec vmin(vec a, vec b) { return if_less(a, b, a, b); }
SIMD vec vmax(vec a, vec b) { return if_less(b, a, a, b); }
#endif

/* a * b + c, rounded once where the processor can. Unlike the compiler's own contraction, it is the same everywhere. */
SIMD vec fused(vec a, vec b, vec c) {
#if defined(__FMA__) && defined(NATIVE)
    return NATIVE(fmadd)(a, b, c);
#elif defined(__FP_FAST_FMA)
    EACH_LANE c[i] = __builtin_fma(a[i], b[i], c[i]);
    return c;
#else
    return a * b + c;
#endif
}

/* Bit i is set where a < b in lane i. */
SIMD unsigned less(vec a, vec b) {
#if defined(__AVX512F__)
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
#elif defined(NATIVE)
    return NATIVE(movemask)((vec)(a < b));
#else
    unsigned mask = 0;
    EACH_LANE mask |= (unsigned)(a[i] < b[i]) << i;
    return mask;
#endif
}

/* A double's bits, read as a fixed-point number, are its binary logarithm to within 0.09.
 * Adding 2^52 moves an integer into the mantissa, which needs no 64-bit conversion instruction. */
SIMD vec rough_log2(vec a) {
    return ((vec)(((bits)a >> 12) | 0x4330000000000000u) - 0x1p52) * 0x1p-40 - 1023.0;
}

/* The inverse, with a parabola that takes the error of the straight line from 6% to 0.5%. */
SIMD vec rough_exp2(vec a) {
    bits line = (bits)((a + 1023.0) * 0x1p40 + 0x1p52) << 12;
    vec m = (vec)((line & 0x000fffffffffffffu) | 0x3ff0000000000000u);
    return (vec)(line & 0x7ff0000000000000u) * (m * m + 2.0) * (1.0 / 3.0);
}

#endif
