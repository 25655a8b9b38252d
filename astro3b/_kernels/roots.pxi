# Every sign change of a polynomial on (0, 1], however close together.

from libc.math cimport fabs


cdef inline double horner(const double* c, int degree, double x, double* slope) noexcept nogil:
    cdef double value = c[degree]
    cdef double derivative = 0.0
    cdef int k
    for k in range(degree - 1, -1, -1):
        derivative = derivative * x + value
        value = value * x + c[k]
    slope[0] = derivative
    return value


cdef double bracketed_root(const double* c, int degree, double low, double high, double at_low,
                           double at_high) noexcept nogil:
    """Newton's method from the chord's root, bisecting whenever it would leave the bracket."""
    cdef double x = low + (high - low) * at_low / (at_low - at_high)
    cdef double value, slope, step
    if at_high == 0.0:
        return high
    for _ in range(100):
        value = horner(c, degree, x, &slope)
        if value == 0.0:
            break
        if (value < 0.0) == (at_low < 0.0):
            low = x
        else:
            high = x
        step = value / slope
        if low <= x - step <= high:
            x -= step
            if fabs(step) < 1e-9 * (high - low) or fabs(step) < 1e-16:  # the next would be its square
                break
        else:
            x = 0.5 * (low + high)
            if high - low < 2e-16:
                break
    return x


cdef int sign_changes(const double* c, int degree, double at_one, double* roots, int* signs) noexcept nogil:
    """Store the roots in order, with the sign of the slope at each, and return their number.

    The roots of the derivative cut [0, 1] into monotonic pieces. The recursion ends at the first
    derivative whose constant term outweighs the rest. `at_one` stands for the value at 1, so that
    two steps agree on the sign at the boundary between them.
    """
    cdef double slope[TERMS]
    cdef double knots[TERMS]
    cdef double rest = 0.0
    cdef double total = 0.0
    cdef double low = 0.0
    cdef double at_low = c[0]
    cdef double at_high, unused
    cdef int k
    cdef int turns = 0
    cdef int count = 0
    for k in range(degree):
        slope[k] = (k + 1) * c[k + 1]
        total += slope[k]
        if k > 0:
            rest += fabs(slope[k])
    if degree > 1 and rest > fabs(slope[0]):
        turns = sign_changes(slope, degree - 1, total, knots, signs)
    knots[turns] = 1.0
    for k in range(turns + 1):
        at_high = horner(c, degree, knots[k], &unused) if knots[k] < 1.0 else at_one
        if at_high == 0.0 and knots[k] < 1.0:
            continue  # touches zero without crossing
        if at_low < 0.0 <= at_high or at_low > 0.0 >= at_high:
            roots[count] = bracketed_root(c, degree, low, knots[k], at_low, at_high)
            signs[count] = 1 if at_low < 0.0 else -1
            count += 1
        low = knots[k]
        at_low = at_high
    return count
