# The Taylor series of a program's expressions and of its state, term by term, for every lane at once.
#
# A position is known one term ahead of its velocity. So what depends only on positions gains two terms in one pass
# over the rows, and every load serves two products. The index k of such a pass is a constant at every call, so the
# compiler unrolls its sums.

cdef double RECIPROCALS[TERMS]
RECIPROCALS[:] = [1.0 / max(whole, 1) for whole in range(TERMS)]


cdef inline void two_of_product(const vec* a, const vec* b, int k, vec* even, vec* odd) noexcept nogil:
    """Terms k and k + 1. Each is summed from the middle to both ends, so that the newest terms are needed last."""
    cdef vec even_low = a[k // 2] * b[k // 2]
    cdef vec odd_low = a[k // 2] * b[k // 2 + 1]
    cdef vec even_high = splat(0.0)
    cdef vec odd_high = a[k // 2 + 1] * b[k // 2]
    cdef int j
    for j in range(k // 2 - 1, -1, -1):
        even_low += a[j] * b[k - j]
        odd_low += a[j] * b[k + 1 - j]
        even_high += a[k - j] * b[j]
        odd_high += a[k + 1 - j] * b[j]
    even[0] = even_low + even_high
    odd[0] = odd_low + odd_high


cdef inline void two_of_half_square(const vec* a, int k, vec* even, vec* odd) noexcept nogil:
    cdef vec first = 0.5 * a[k // 2] * a[k // 2]
    cdef vec second = a[k // 2] * a[k // 2 + 1]
    cdef int j
    for j in range(k // 2 - 1, -1, -1):
        first += a[j] * a[k - j]
        second += a[j] * a[k + 1 - j]
    even[0] = first
    odd[0] = second


cdef inline void two_of_power(const vec* s, double exponent, vec* p, int k) noexcept nogil:
    """p = s^α obeys s[0] p[n] = Σ ((α + 1)(n − m)/n − 1) p[m] s[n−m] over m < n.

    The sum with the weights n − m is a sum of partial sums, which needs no multiplication.
    """
    cdef vec even = splat(0.0)
    cdef vec odd = splat(0.0)
    cdef vec even_ramp = splat(0.0)
    cdef vec odd_ramp = splat(0.0)
    cdef vec newest
    cdef int m
    for m in range(2, k):
        even += p[m] * s[k - m]
        odd += p[m] * s[k + 1 - m]
        even_ramp += even
        odd_ramp += odd
    odd_ramp += odd
    cdef double even_weight = (exponent + 1.0) * (1.0 / k)
    cdef double odd_weight = (exponent + 1.0) * (1.0 / (k + 1))
    even = even_weight * even_ramp - even + (exponent - even_weight) * p[1] * s[k - 1]
    odd = odd_weight * odd_ramp - odd + (exponent - odd_weight) * p[1] * s[k]
    newest = (even + exponent * p[0] * s[k]) * p[RECIPROCAL]
    p[k] = newest
    p[k + 1] = (odd + exponent * p[0] * s[k + 1] + (odd_weight - 1.0) * s[1] * newest) * p[RECIPROCAL]


cdef inline void two_terms(const Listing* listing, int k) noexcept nogil:
    """Terms k and k + 1, for an even k of at least 2."""
    cdef const Row* row = listing.rows
    cdef const Row* end = row + listing.count
    cdef vec even = splat(0.0)
    cdef vec odd = splat(0.0)
    cdef vec first, second
    while row < end:
        if row.operation == LINEAR:
            even += row.number * row.first[k]
            odd += row.number * row.first[k + 1]
        elif row.operation == POWER:
            two_of_power(row.first, row.number, row.out, k)
            row += 1
            continue
        else:
            if row.operation == PRODUCT:
                two_of_product(row.first, row.second, k, &first, &second)
            elif row.operation == SQUARE:
                two_of_half_square(row.first, k, &first, &second)
                first += first
                second += second
            else:
                first = row.first[0] * row.second[k]
                second = row.first[0] * row.second[k + 1]
            even += row.number * first
            odd += row.number * second
        if row.out != NULL:
            row.out[k] = even
            row.out[k + 1] = odd
            even = odd = splat(0.0)
        row += 1


cdef vec term_of(const Row* row, int n) noexcept nogil:
    """Term n ≥ 1 of any row but a linear one."""
    cdef const vec* a = row.first
    cdef const vec* b = row.second
    cdef vec low = splat(0.0)
    cdef vec high = splat(0.0)
    cdef int j
    if row.operation == PRODUCT or row.operation == SQUARE:
        if n % 2 == 0:
            low = a[n // 2] * b[n // 2]
        for j in range((n - 1) // 2, -1, -1):
            low += a[j] * b[n - j]
            high += a[n - j] * b[j]
        return row.number * (low + high)
    if row.operation == SCALED:
        return row.number * a[0] * b[n]

    # A power is as in `two_of_power`. A function f of a has n f[n] = Σ (n − m) f′[m] a[n−m] over m < n.
    if row.operation == POWER:
        b = row.out
    for j in range(1, n):
        low += b[j] * a[n - j]
        high += low
    if row.operation == CHAIN:
        return high * RECIPROCALS[n] + b[0] * a[n]
    if n == 1:
        row.out[RECIPROCAL] = splat(1.0) / a[0]
    return ((row.number + 1.0) * RECIPROCALS[n] * high - low + row.number * b[0] * a[n]) * b[RECIPROCAL]


cdef inline void one_term(const Listing* listing, int n) noexcept nogil:
    cdef const Row* row = listing.rows
    cdef const Row* end = row + listing.count
    cdef vec total = splat(0.0)
    while row < end:
        if row.operation == LINEAR:
            total += row.number * row.first[n]
        else:
            total += term_of(row, n)
        if row.out != NULL:
            row.out[n] = total
            total = splat(0.0)
        row += 1


cdef inline void integrate(const Listing* listing, int n) noexcept nogil:
    """Term n of each rate gives term n + 1 of its component."""
    cdef const Row* row = listing.rows
    cdef const Row* end = row + listing.count
    cdef vec share = splat(RECIPROCALS[n + 1])
    while row < end:
        row.out[n + 1] = share * row.first[n]
        row += 1


cdef void finish_two_terms(const Program* p, int k) noexcept nogil:
    """The rest of the rates' terms k and k + 1, and what follows from them. Term 0 is the value, which is known."""
    cdef int n
    for n in range(k, k + 2):
        if n > 0:
            one_term(&p.stepwise, n)
        integrate(&p.integrals, n)
        integrate(&p.positions, n + 1)


cdef void expand(const Program* p, int degree) noexcept nogil:
    """The state up to an even `degree`, and its positions one further, from term 0 of every series."""
    cdef int k
    integrate(&p.positions, 0)
    one_term(&p.ahead, 1)
    finish_two_terms(p, 0)
    for k in range(2, degree, 2):
        if k == 2:
            two_terms(&p.ahead, 2)
        elif k == 4:
            two_terms(&p.ahead, 4)
        elif k == 6:
            two_terms(&p.ahead, 6)
        elif k == 8:
            two_terms(&p.ahead, 8)
        elif k == 10:
            two_terms(&p.ahead, 10)
        elif k == 12:
            two_terms(&p.ahead, 12)
        elif k == 14:
            two_terms(&p.ahead, 14)
        elif k == 16:
            two_terms(&p.ahead, 16)
        else:
            two_terms(&p.ahead, 18)
        finish_two_terms(p, k)
