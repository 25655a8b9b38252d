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


cdef inline void expand_group(const Program* p, vec* group, int degree, int width) noexcept nogil:
    cdef const Row* end = p.tangents.rows + p.tangents.count
    cdef const Row* row
    cdef const vec* source
    cdef vec* target
    cdef vec totals[WIDEST]
    cdef vec factor
    cdef int c, m, n
    for c in range(width):
        totals[c] = splat(0.0)
    for n in range(degree):
        row = p.tangents.rows
        while row < end:
            source = group + (row.second - p.series) * width
            if row.operation == PRODUCT:
                for m in range(n):
                    factor = row.first[n - m]
                    for c in range(width):
                        totals[c] += factor * source[m * width + c]
            factor = splat(row.number) if row.operation == LINEAR else row.first[0]
            for c in range(width):
                totals[c] += factor * source[n * width + c]
            if row.out != NULL:
                target = group + (row.out - p.series + n + 1) * width
                for c in range(width):
                    target[c] = totals[c] * RECIPROCALS[n + 1]
                    totals[c] = splat(0.0)
            row += 1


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
            values[c] = values[c] * h + series[k * width + c]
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
