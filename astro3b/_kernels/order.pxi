# The order of a Taylor step and the size allowed to its last terms, and the value of one lane's series.

cdef enum:
    MIN_ORDER = 7
    MAX_ORDER = 21
    TERMS = 23  # odd, so that equal indices of different series fall in different cache sets

cdef struct Control:
    int order
    double budget[2]  # log₂ of the size allowed to the terms `order − 1` and `order`, at unit step
    double root[2]    # the reciprocal of the power of the step in those terms of the velocity


cdef Control control_for(double tol, int more=0) noexcept nogil:
    """The order is −ln(tol)/2 and a little, made odd: 17 at 1e-12.

    The arithmetic per unit time is least when each term is e⁻² of the last. The fixed cost of a step
    favours two orders more, which measures 7% faster at equal error. A kernel with a larger fixed cost asks for
    `more`.
    """
    cdef Control control
    cdef int i, k
    control.order = min(max(<int>ceil(2.5 + more - 0.5 * log(tol)) | 1, <int>MIN_ORDER), <int>MAX_ORDER)
    for i in range(2):
        k = control.order - 1 + i
        control.budget[i] = log2(tol * (0.04 if i else 0.32) / k)
        control.root[i] = 1.0 / (k - 1)
    return control


cdef inline double lane_horner(const vec* c, int stride, int i, int order, double first, double h,
                               double* slope) noexcept nogil:
    """One lane of one series, with `first` for its constant term."""
    cdef double value = lane(c[order * stride], i)
    cdef double derivative = 0.0
    cdef int k
    for k in range(order - 1, 0, -1):
        derivative = derivative * h + value
        value = value * h + lane(c[k * stride], i)
    slope[0] = derivative * h + value
    return value * h + first
