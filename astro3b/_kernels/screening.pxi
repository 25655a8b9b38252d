# An event function as a polynomial over one Taylor step: where it can have no root, and which of its roots count.

cdef struct Root:
    double fraction    # of the step
    int event


cdef inline void bound_tail(const vec* c, vec size, int order, vec* tail) noexcept nogil:
    """Q = Σ |c[k]| size^k over k ≥ 3, and its first two derivatives."""
    cdef vec value = vabs(c[order])
    cdef vec slope = splat(0.0)
    cdef vec bend = splat(0.0)
    cdef int k
    for k in range(order - 1, 2, -1):
        bend = bend * size + slope
        slope = slope * size + value
        value = value * size + vabs(c[k])
    tail[0] = size * size * size * value
    tail[1] = size * size * (3.0 * value + size * slope)
    tail[2] = size * (6.0 * value + size * (6.0 * slope + 2.0 * size * bend))


cdef inline unsigned ruled_out(const Event* event, const vec* series, bint derivative, const vec* tail, vec size,
                               vec before, vec after) noexcept nogil:
    """The lanes in which a step of that size holds no root. The function is the series, or its derivative.

    With B = Σ |c[k]| |h|^k over k ≥ 2, the function stays within `bend` = B of its chord, and its slope within
    `sway` = dB/dh of c[1].
    """
    cdef vec zero = splat(0.0)
    cdef vec bend = tail[1] if derivative else tail[0] + vabs(series[2]) * size * size
    cdef vec sway = tail[2] if derivative else tail[1] + 2.0 * vabs(series[2]) * size
    cdef vec slope = 2.0 * series[2] if derivative else series[1]
    cdef unsigned clear = less(bend, vmin(before, after)) | less(vmax(before, after), -bend)
    cdef unsigned monotonic = less(sway, vabs(slope))
    clear |= monotonic & (less(zero, before * after) | less(slope * event.direction, zero))
    if event.kind == IMPACT:
        clear &= less(zero, after)
    return clear


cdef inline unsigned stays_above(const vec* series, const vec* tail, vec level) noexcept nogil:
    """The lanes in which a series is surely above `level`: its parabola is, by twice what the later terms can add."""
    cdef vec room = series[0] - level - 2.0 * tail[0]
    return less(splat(0.0), series[2]) & less(series[1] * series[1], 4.0 * series[2] * room)


cdef inline void polynomial_over_step(const vec* series, bint derivative, int degree, int i, double h, double before,
                                      double after, double* c) noexcept nogil:
    """Lane i of the function, in the fraction of the step. Its last term takes up what the series lacks at the end."""
    cdef double missing = after - before
    cdef double power = 1.0
    cdef int k
    c[0] = before
    for k in range(1, degree + 1):
        power *= h
        c[k] = power * (lane(series[k + 1], i) * (k + 1) if derivative else lane(series[k], i))
        missing -= c[k]
    c[degree] += missing


cdef inline bint root_counts(const Event* event, double root, int sign, double h, bint from_surface) noexcept nogil:
    """Whether it has the event's direction. Leaving a surface along it, rounding can put a root beside the start."""
    cdef double wanted = -1.0 if event.kind == IMPACT else event.direction * h
    return not (sign * wanted < 0.0 or (from_surface and root < 1e-7))


cdef inline void sort_roots(Root* found, int count) noexcept nogil:
    """Into the order flown. A tie keeps the order of the events."""
    cdef int n, m
    for n in range(1, count):
        m = n
        while m > 0 and found[m].fraction < found[m - 1].fraction:
            found[m], found[m - 1] = found[m - 1], found[m]
            m -= 1
