# Coefficients k and k + 1 of a product of two series, where k is even and the factors' own are not yet known.
#
# Of the terms a[j] b[n − j], the inner ones have 2 ≤ j < k. They need only earlier coefficients, so they are summed
# first, for both n together: then every load serves two products, and no sum waits for another. The few outer terms
# are added when their factors are known. Throughout, n = k + d with d = 0 or 1.

# The inner sums of a power: Σ p[j] square[n − j], and the same with weights k − j.
cdef struct PowerSums:
    vec plain[2]
    vec ramp[2]

cdef struct PowerFactors:
    vec inverse  # 1 / square[0]
    vec first    # the factor on square[n] in p[n]


cdef inline void zero(vec* sums, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        sums[i] = splat(0.0)


cdef inline bint is_past(int j, int k) noexcept nogil:
    """Whether a loop over the inner terms is done.

    Such a loop runs to a constant, and leaves by this test. So the compiler unrolls it once for every k, which keeps
    the code small enough for the processor's cache of decoded instructions.
    """
    return j % 2 == 0 and j >= k


cdef inline void add_inner(vec* sums, const vec* a, const vec* b, int k, int j) noexcept nogil:
    sums[0] += a[j] * b[k - j]
    sums[1] += a[j] * b[k + 1 - j]


cdef inline void begin_square(vec* sums, const vec* a, int k) noexcept nogil:
    """A square has each term twice, so half its sum is kept. This is its middle; `add_inner` adds j < k / 2."""
    cdef const vec* middle = a + (k >> 1)
    sums[0] = 0.5 * middle[0] * middle[0] if k > 0 else splat(0.0)
    sums[1] = middle[0] * middle[1] if k > 2 else splat(0.0)


cdef inline vec half_square_but_ends(const vec* sums, const vec* a, int k, int d) noexcept nogil:
    """Half of coefficient n > 0 of a², without a[0] a[n]."""
    if k == 0 or (k == 2 and d == 0):
        return sums[d]
    return sums[d] + a[1] * a[k + d - 1]


cdef inline vec half_square(const vec* sums, const vec* a, int k, int d) noexcept nogil:
    return half_square_but_ends(sums, a, k, d) + a[0] * a[k + d]


cdef inline vec all_but_last(const vec* sums, const vec* a, const vec* b, int k, int d) noexcept nogil:
    """Coefficient k + d of a · b, without its term a[n] b[0]."""
    cdef vec total = sums[d]
    if k > 0:
        total += a[1] * b[k + d - 1]
    if k > 0 and d == 1:
        total += a[k] * b[1]
    if k > 0 or d == 1:
        total += a[0] * b[k + d]
    return total


cdef inline vec product(const vec* sums, const vec* a, const vec* b, int k, int d) noexcept nogil:
    return all_but_last(sums, a, b, k, d) + a[k + d] * b[0]


cdef inline void zero_power(PowerSums* sums) noexcept nogil:
    zero(sums.plain, 2)
    zero(sums.ramp, 2)


cdef inline void add_inner_power(PowerSums* sums, const vec* p, const vec* square, int k, int j) noexcept nogil:
    """For rising j. A sum of partial sums has the weights, and needs no multiplication."""
    add_inner(sums.plain, p, square, k, j)
    sums.ramp[0] += sums.plain[0]
    sums.ramp[1] += sums.plain[1]


cdef inline void begin_power(PowerFactors* factors, vec first_p, vec inverse) noexcept nogil:
    factors.inverse = inverse
    factors.first = -1.5 * first_p * inverse


cdef inline vec power_term(const PowerSums* sums, const PowerFactors* factors, const vec* p, const vec* square, int k,
                           int d) noexcept nogil:
    """Coefficient n > 0 of p = square^(−3/2), from square[0] p[n] = −Σ (1 + (n − j)/2n) p[j] square[n − j]."""
    cdef int n = k + d
    cdef double half = 0.5 * over(n)
    cdef vec total
    if k == 0:
        return factors.first * square[n]
    total = half * sums.ramp[d] + ((1.5 - half) * p[1]) * square[n - 1]
    if d == 0:
        total += sums.plain[0]
    else:
        total += (1.0 + half) * (sums.plain[1] + p[k] * square[1])
    return factors.first * square[n] - total * factors.inverse


cdef inline vec horner_of(const vec* c, int order, vec h) noexcept nogil:
    cdef vec value = c[order]
    cdef int k
    for k in range(order - 1, -1, -1):
        value = value * h + c[k]
    return value
