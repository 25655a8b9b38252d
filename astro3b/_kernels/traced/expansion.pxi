# The Taylor series of a program's expressions and of its state, term by term, for every lane of both banks at once.
#
# A position is known one term ahead of its velocity. So what depends only on positions gains two terms in one pass
# over the rows, and every load serves two products. The index k of such a pass is a constant at every call, so the
# compiler unrolls its sums.

cdef double RECIPROCALS[TERMS]
RECIPROCALS[:] = [1.0 / max(whole, 1) for whole in range(TERMS)]


# Running sums of terms k and k + 1, in each bank. The four are independent, so no addition waits for another.
cdef struct Pair:
    vec even[BANKS]
    vec odd[BANKS]


cdef inline void clear(Pair* sums) noexcept nogil:
    cdef int b
    for b in range(BANKS):
        sums.even[b] = sums.odd[b] = splat(0.0)


cdef inline void add_pair(Pair* sums, const vec* a, const vec* c, int j, int k) noexcept nogil:
    """Add a[j] c[n−j], for n = k and n = k + 1."""
    cdef int b
    for b in range(BANKS):
        sums.even[b] = fused(a[b * COLUMNS + j], c[b * COLUMNS + k - j], sums.even[b])
        sums.odd[b] = fused(a[b * COLUMNS + j], c[b * COLUMNS + k + 1 - j], sums.odd[b])


cdef inline void add_head(Pair* sums, const vec* head, const vec* c, int k) noexcept nogil:
    """The same for j = 0."""
    cdef int b
    for b in range(BANKS):
        sums.even[b] = fused(head[b * COLUMNS], c[b * COLUMNS + k], sums.even[b])
        sums.odd[b] = fused(head[b * COLUMNS], c[b * COLUMNS + k + 1], sums.odd[b])


cdef inline void two_of_product(const Row* row, int k, Pair* totals) noexcept nogil:
    """It is summed from the middle to both ends, so that the newest terms are needed last."""
    cdef Pair low, high
    cdef int b, j
    clear(&low)
    clear(&high)
    add_pair(&low, row.first, row.second, k // 2, k)
    for b in range(BANKS):
        high.odd[b] = fused(row.first[b * COLUMNS + k // 2 + 1], row.second[b * COLUMNS + k // 2], high.odd[b])
    for j in range(k // 2 - 1, 0, -1):
        add_pair(&low, row.first, row.second, j, k)
        add_pair(&high, row.second, row.first, j, k)
    add_head(&low, row.heads[0], row.second, k)
    add_head(&high, row.heads[1], row.first, k)
    for b in range(BANKS):
        totals.even[b] = fused(splat(row.number), low.even[b] + high.even[b], totals.even[b])
        totals.odd[b] = fused(splat(row.number), low.odd[b] + high.odd[b], totals.odd[b])


cdef inline void two_of_square(const Row* row, int k, Pair* totals) noexcept nogil:
    cdef const vec* middle = row.first + k // 2
    cdef Pair half
    cdef int b, j
    for b in range(BANKS):
        half.even[b] = 0.5 * middle[b * COLUMNS] * middle[b * COLUMNS]
        half.odd[b] = middle[b * COLUMNS] * middle[b * COLUMNS + 1]
    for j in range(k // 2 - 1, 0, -1):
        add_pair(&half, row.first, row.first, j, k)
    add_head(&half, row.heads[0], row.first, k)
    for b in range(BANKS):
        totals.even[b] = fused(splat(2.0 * row.number), half.even[b], totals.even[b])
        totals.odd[b] = fused(splat(2.0 * row.number), half.odd[b], totals.odd[b])


cdef inline void two_of_power(const Row* row, int k, Pair* totals) noexcept nogil:
    """p = s^α obeys s[0] p[n] = Σ ((α + 1)(n − m)/n − 1) p[m] s[n−m] over m < n.

    The sum with the weights n − m is a sum of partial sums, which needs no multiplication.
    """
    cdef vec even_weight = splat((row.number + 1.0) * (1.0 / k))
    cdef vec odd_weight = splat((row.number + 1.0) * (1.0 / (k + 1)))
    cdef const vec* p
    cdef Pair plain, ramp
    cdef vec newest
    cdef int b, m
    clear(&plain)
    clear(&ramp)
    for m in range(k):
        add_pair(&plain, row.out, row.first, m, k)
        for b in range(BANKS):
            ramp.even[b] += plain.even[b]
            ramp.odd[b] += plain.odd[b]
    for b in range(BANKS):
        p = row.out + b * COLUMNS
        newest = fused(even_weight, ramp.even[b], -plain.even[b]) * p[RECIPROCAL]
        plain.odd[b] = fused(newest, row.first[b * COLUMNS + 1], plain.odd[b])
        totals.even[b] = newest
        totals.odd[b] = fused(odd_weight, ramp.odd[b] + plain.odd[b], -plain.odd[b]) * p[RECIPROCAL]


cdef inline void two_of_quotient(const Row* row, int k, Pair* totals) noexcept nogil:
    """q = a / s obeys s[0] q[n] = a[n] − Σ q[m] s[n−m] over m < n."""
    cdef const vec* q
    cdef Pair sums
    cdef int b, m
    clear(&sums)
    for m in range(k - 1, -1, -1):
        add_pair(&sums, row.out, row.second, m, k)
    for b in range(BANKS):
        q = row.out + b * COLUMNS
        totals.even[b] = (row.first[b * COLUMNS + k] - sums.even[b]) * q[RECIPROCAL]
        sums.odd[b] = fused(totals.even[b], row.second[b * COLUMNS + 1], sums.odd[b])
        totals.odd[b] = (row.first[b * COLUMNS + k + 1] - sums.odd[b]) * q[RECIPROCAL]


cdef inline void add_multiple(Pair* totals, int b, vec factor, const vec* series, int k) noexcept nogil:
    totals.even[b] = fused(factor, series[b * COLUMNS + k], totals.even[b])
    totals.odd[b] = fused(factor, series[b * COLUMNS + k + 1], totals.odd[b])


cdef inline void two_terms(const Listing* listing, int k) noexcept nogil:
    """Terms k and k + 1, for an even k of at least 2."""
    cdef const Row* row = listing.rows
    cdef const Row* end = row + listing.count
    cdef Pair totals
    cdef vec* out
    cdef int b
    clear(&totals)
    while row < end:
        if row.operation == LINEAR:
            for b in range(BANKS):
                add_multiple(&totals, b, splat(row.number), row.first, k)
                add_multiple(&totals, b, splat(row.weight), row.second, k)
        elif row.operation == PRODUCT:
            two_of_product(row, k, &totals)
        elif row.operation == SQUARE:
            two_of_square(row, k, &totals)
        elif row.operation == POWER:
            two_of_power(row, k, &totals)
        elif row.operation == QUOTIENT:
            two_of_quotient(row, k, &totals)
        else:
            for b in range(BANKS):
                add_multiple(&totals, b, row.number * row.first[b * COLUMNS], row.second, k)
        out = row.out
        if out != NULL:
            for b in range(BANKS):
                out[b * COLUMNS + k] = totals.even[b]
                out[b * COLUMNS + k + 1] = totals.odd[b]
            clear(&totals)
        row += 1


cdef inline void add_product(const Row* row, int n, vec* totals) noexcept nogil:
    cdef const vec* a = row.first
    cdef const vec* c = row.second
    cdef vec low[BANKS]
    cdef vec high[BANKS]
    cdef int b, j
    for b in range(BANKS):
        low[b] = a[b * COLUMNS + n // 2] * c[b * COLUMNS + n // 2] if n % 2 == 0 else splat(0.0)
        high[b] = splat(0.0)
    for j in range((n - 1) // 2, 0, -1):
        for b in range(BANKS):
            low[b] = fused(a[b * COLUMNS + j], c[b * COLUMNS + n - j], low[b])
            high[b] = fused(a[b * COLUMNS + n - j], c[b * COLUMNS + j], high[b])
    for b in range(BANKS):
        low[b] = fused(row.heads[0][b * COLUMNS], c[b * COLUMNS + n], low[b])
        high[b] = fused(row.heads[1][b * COLUMNS], a[b * COLUMNS + n], high[b])
        totals[b] = fused(splat(row.number), low[b] + high[b], totals[b])


cdef inline void add_function(const Row* row, int n, vec* totals) noexcept nogil:
    """A function f of a has n f[n] = Σ (n − m) f′[m] a[n−m] over m < n. Powers and quotients are as above."""
    cdef const vec* a = row.second if row.operation == QUOTIENT else row.first
    cdef const vec* known = row.second if row.operation == CHAIN else row.out
    cdef vec plain[BANKS]
    cdef vec ramp[BANKS]
    cdef vec newest
    cdef int b, m
    for b in range(BANKS):
        plain[b] = ramp[b] = splat(0.0)
    for m in range(1, n):
        for b in range(BANKS):
            plain[b] = fused(known[b * COLUMNS + m], a[b * COLUMNS + n - m], plain[b])
            ramp[b] += plain[b]
    for b in range(BANKS):
        newest = known[b * COLUMNS] * a[b * COLUMNS + n]
        if row.operation == CHAIN:
            totals[b] += ramp[b] * RECIPROCALS[n] + newest
            continue
        if n == 1:
            row.out[b * COLUMNS + RECIPROCAL] = splat(1.0) / a[b * COLUMNS]
        if row.operation == QUOTIENT:
            totals[b] = row.first[b * COLUMNS + n] - plain[b] - newest
        else:
            totals[b] = (row.number + 1.0) * RECIPROCALS[n] * ramp[b] - plain[b] + row.number * newest
        totals[b] *= known[b * COLUMNS + RECIPROCAL]


cdef inline void one_term(const Listing* listing, int n) noexcept nogil:
    """Term n ≥ 1."""
    cdef const Row* row = listing.rows
    cdef const Row* end = row + listing.count
    cdef vec totals[BANKS]
    cdef int b
    for b in range(BANKS):
        totals[b] = splat(0.0)
    while row < end:
        if row.operation == LINEAR:
            for b in range(BANKS):
                totals[b] = fused(splat(row.number), row.first[b * COLUMNS + n], totals[b])
                totals[b] = fused(splat(row.weight), row.second[b * COLUMNS + n], totals[b])
        elif row.operation == PRODUCT or row.operation == SQUARE:
            add_product(row, n, totals)
        elif row.operation == SCALED:
            for b in range(BANKS):
                totals[b] = fused(row.number * row.first[b * COLUMNS], row.second[b * COLUMNS + n], totals[b])
        else:
            add_function(row, n, totals)
        if row.out != NULL:
            for b in range(BANKS):
                row.out[b * COLUMNS + n] = totals[b]
                totals[b] = splat(0.0)
        row += 1


cdef inline void integrate(const Listing* listing, int n) noexcept nogil:
    """Term n of each rate gives term n + 1 of its component, and n + 2 of the position whose velocity that is."""
    cdef const Row* row = listing.rows
    cdef const Row* end = row + listing.count
    cdef vec once = splat(RECIPROCALS[n + 1])
    cdef vec twice = splat(RECIPROCALS[n + 1] * RECIPROCALS[n + 2])
    cdef vec rates[BANKS]
    cdef int b
    while row < end:
        for b in range(BANKS):
            rates[b] = row.number * row.first[b * COLUMNS + n]
            rates[b] = fused(splat(row.weight), row.second[b * COLUMNS + n], rates[b])
        for b in range(BANKS):
            row.out[b * COLUMNS + n + 1] = once * rates[b]
        if row.position != NULL:
            for b in range(BANKS):
                row.position[b * COLUMNS + n + 2] = twice * rates[b]
        row += 1


cdef void stepwise_term(const Program* p, int n) noexcept nogil:
    one_term(&p.stepwise, n)


cdef inline void close_term(const Program* p, int n) noexcept nogil:
    if p.stepwise.count:
        stepwise_term(p, n)
    integrate(&p.integrals, n)


cdef void expand(const Program* p, int degree) noexcept nogil:
    """The state up to an even `degree`, and its positions one further, from term 0 of every series."""
    cdef const Row* row
    cdef int b, k
    for k in range(p.positions.count):
        row = &p.positions.rows[k]
        for b in range(BANKS):
            row.out[b * COLUMNS + 1] = row.first[b * COLUMNS]
    integrate(&p.rates, 0)
    one_term(&p.ahead, 1)
    close_term(p, 1)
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
        close_term(p, k)
        close_term(p, k + 1)
