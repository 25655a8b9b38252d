# The transition matrix of a program. Its columns share the series of the Jacobian, and go through the rows in groups.
#
# A group is stored as [component][term][column]. Columns beyond the matrix are zero.

cdef enum:
    WIDEST = 6

cdef struct Tangents:
    vec* series
    int width   # of a group: 4 or 6, whichever wastes fewer columns
    int groups
    void* memory


cdef int open_tangents(Tangents* t, int size) except -1 nogil:
    t.width = 4 if (size + 3) // 4 * 4 < (size + 5) // 6 * 6 else 6
    t.groups = (size + t.width - 1) // t.width
    t.memory = calloc(t.groups * size * COLUMNS * t.width + 1, sizeof(vec))
    if t.memory == NULL:
        with gil:
            raise MemoryError
    t.series = aligned(t.memory)
    return 0


cdef inline vec* entry_series(const Tangents* t, int size, int component, int column) noexcept nogil:
    """Its terms are `width` apart."""
    return t.series + (column // t.width * size + component) * COLUMNS * t.width + column % t.width


cdef inline vec* in_group(const Program* p, vec* group, const vec* component, int width) noexcept nogil:
    return group + <size_t>(component - p.series) // BANKS * width


cdef inline void two_terms_ahead(const Program* p, vec* group, int k, int width) noexcept nogil:
    """Leave terms k and k + 1 of the products with positions where the terms that they give are to go."""
    cdef const Row* row = p.tangents_ahead.rows
    cdef const Row* end = row + p.tangents_ahead.count
    cdef const vec* source
    cdef vec* target
    cdef vec even[WIDEST]
    cdef vec odd[WIDEST]
    cdef vec higher, lower, value
    cdef int c, m
    for c in range(width):
        even[c] = odd[c] = splat(0.0)
    while row < end:
        source = in_group(p, group, row.second, width)
        lower = row.first[k + 1]
        for m in range(k + 1):
            higher = lower
            lower = row.first[k - m]
            for c in range(width):
                value = source[m * width + c]
                even[c] = fused(lower, value, even[c])
                odd[c] = fused(higher, value, odd[c])
        for c in range(width):
            odd[c] = fused(lower, source[(k + 1) * width + c], odd[c])
        if row.out != NULL:
            target = in_group(p, group, row.out, width)
            for c in range(width):
                target[(k + 1) * width + c] = even[c]
                target[(k + 2) * width + c] = odd[c]
                even[c] = odd[c] = splat(0.0)
        row += 1


cdef inline void close_tangent_term(const Program* p, vec* group, int n, int width) noexcept nogil:
    """Add the other rows to term n of each rate, and integrate it. A last row's `weight` says if a sum awaits it."""
    cdef const Row* row = p.tangents.rows
    cdef const Row* end = row + p.tangents.count
    cdef const vec* source
    cdef vec* target
    cdef vec totals[WIDEST]
    cdef vec factor
    cdef int c, m
    for c in range(width):
        totals[c] = splat(0.0)
    while row < end:
        if row.second != NULL:
            source = in_group(p, group, row.second, width)
            for m in range(0 if row.operation == PRODUCT else n, n + 1):
                factor = splat(row.number) if row.operation == LINEAR else row.first[n - m]
                for c in range(width):
                    totals[c] = fused(factor, source[m * width + c], totals[c])
        if row.out != NULL:
            target = in_group(p, group, row.out, width) + (n + 1) * width
            if row.weight != 0.0:
                for c in range(width):
                    totals[c] += target[c]
            for c in range(width):
                totals[c] *= RECIPROCALS[n + 1]
                target[c] = totals[c]
            if row.position != NULL:
                target = in_group(p, group, row.position, width) + (n + 2) * width
                for c in range(width):
                    target[c] = totals[c] * RECIPROCALS[n + 2]
            for c in range(width):
                totals[c] = splat(0.0)
        row += 1


cdef inline void expand_group(const Program* p, vec* group, int degree, int width) noexcept nogil:
    cdef const Row* row
    cdef int n
    for n in range(p.positions.count):
        row = &p.positions.rows[n]
        memcpy(in_group(p, group, row.out, width) + width, in_group(p, group, row.first, width), width * sizeof(vec))
    for n in range(degree):
        if n % 2 == 0:
            two_terms_ahead(p, group, n, width)
        close_tangent_term(p, group, n, width)


cdef void expand_tangents(const Program* p, const Tangents* t, int degree) noexcept nogil:
    cdef vec* group
    cdef int g
    for g in range(t.groups):
        group = t.series + g * p.size * COLUMNS * t.width
        if t.width == 4:
            expand_group(p, group, degree, 4)
        else:
            expand_group(p, group, degree, 6)


cdef vec largest_entry(const Tangents* t, int size, int term) noexcept nogil:
    cdef vec largest = splat(0.0)
    cdef vec in_row
    cdef const vec* entries
    cdef int c, n
    for n in range(t.groups * size):
        entries = t.series + (n * COLUMNS + term) * t.width
        in_row = vabs(entries[0])
        for c in range(1, t.width):
            in_row = vmax(in_row, vabs(entries[c]))
        largest = vmax(largest, in_row)
    return largest


cdef inline void sum_row(vec* series, vec h, int degree, int width) noexcept nogil:
    cdef vec values[WIDEST]
    cdef int c, k
    for c in range(width):
        values[c] = series[degree * width + c]
    for k in range(degree - 1, -1, -1):
        for c in range(width):
            values[c] = fused(values[c], h, series[k * width + c])
    for c in range(width):
        series[c] = values[c]


cdef void advance_tangents(const Tangents* t, int size, vec h, int degree) noexcept nogil:
    """Replace term 0 by the value a time h on."""
    cdef int n
    for n in range(t.groups * size):
        if t.width == 4:
            sum_row(t.series + n * COLUMNS * 4, h, degree, 4)
        else:
            sum_row(t.series + n * COLUMNS * 6, h, degree, 6)
