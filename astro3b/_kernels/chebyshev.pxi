# A body's motion from the window of an ephemeris: a signed sum of Chebyshev segments.
# The window's layout is given in ephemeris/_model/_table.py.


cdef inline const double* record_of(const double* window, const Segment* segment, double number) noexcept nogil:
    return window + <Py_ssize_t>(segment.offset + 3 * segment.terms * number)


cdef void body_motion(const double* window, int body, double time, double* motion) noexcept nogil:
    """Its position, velocity and acceleration at one time, by Clenshaw's rule."""
    cdef int bodies = <int>window[0]
    cdef int segments = <int>window[1]
    cdef const double* weights = window + 2 + bodies
    cdef const Segment* segment
    cdef const double* c
    cdef double number, x, rate, weight
    cdef double b1, b2, d1, d2, e1, e2  # the rule's last two terms, and their first and second derivatives
    cdef int axis, g, k
    memset(motion, 0, 9 * sizeof(double))
    for g in range(segments):
        segment = <const Segment*>(weights + bodies * segments) + g
        weight = weights[body * segments + g]
        if weight == 0.0 or not segment.since <= time < segment.until:
            continue
        number = min(max(floor((time - segment.start) / segment.length), segment.first), segment.last)
        x = 2.0 * ((time - segment.start) / segment.length - number) - 1.0
        rate = 2.0 / segment.length
        for axis in range(3):
            c = record_of(window, segment, number) + axis * <int>segment.terms
            b1 = b2 = d1 = d2 = e1 = e2 = 0.0
            for k in range(<int>segment.terms - 1, 0, -1):
                e1, e2 = 4.0 * d1 + 2.0 * x * e1 - e2, e1
                d1, d2 = 2.0 * (b1 + x * d1) - d2, d1
                b1, b2 = c[k] + 2.0 * x * b1 - b2, b1
            motion[axis] += weight * (c[0] + x * b1 - b2)
            motion[3 + axis] += weight * (b1 + x * d1 - d2) * rate
            motion[6 + axis] += weight * (2.0 * d1 + x * e1 - e2) * rate * rate
