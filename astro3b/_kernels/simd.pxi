# The vector type and its operations, as declared in simd.h.

cdef extern from "simd.h" nogil:
    ctypedef double vec
    enum: LANES
    vec splat(double x)
    double lane(vec v, int i)
    void set_lane(vec v, int i, double x)
    double over(int n)
    void fence()
    vec vabs(vec a)
    vec with_sign(vec size, vec sign)
    vec if_less(vec a, vec b, vec yes, vec no)
    vec vsqrt(vec a)
    vec vmin(vec a, vec b)
    vec vmax(vec a, vec b)
    vec fused(vec a, vec b, vec c)
    unsigned less(vec a, vec b)
    vec rough_log2(vec a)
    vec rough_exp2(vec a)
    int lowest_bit "__builtin_ctz"(unsigned mask)
    int count_bits "__builtin_popcount"(unsigned mask)

cdef enum:
    ALL_LANES = (1 << LANES) - 1


cdef inline vec nearest_integer(vec a) noexcept nogil:
    return (a + 6755399441055744.0) - 6755399441055744.0  # 1.5 · 2⁵² leaves no room for a fraction


cdef inline void sincos(vec angle, vec* sine, vec* cosine) noexcept nogil:
    """Reduce to [−π/2, π/2], with π in two parts so that the first product is exact, then sum the series."""
    cdef vec turns = nearest_integer(angle * 0.3183098861837907)
    cdef vec rest = (angle - turns * 3.1415926534682512) - turns * 1.2154201013012384e-10
    cdef vec sign = 1.0 - 2.0 * vabs(turns - 2.0 * nearest_integer(0.5 * turns))
    cdef vec square = rest * rest
    cdef vec s = splat(1.0)
    cdef vec c = splat(1.0)
    cdef int k
    for k in range(20, 0, -2):
        s = 1.0 - s * (square * (1.0 / (k * (k + 1))))
        c = 1.0 - c * (square * (1.0 / (k * (k - 1))))
    sine[0] = sign * rest * s
    cosine[0] = sign * c
