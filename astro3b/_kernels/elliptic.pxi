# The elliptic problem, in the pulsating frame and with the true anomaly f for time.
#
#     r″ = (2y′, −2x′, −z) + (r − Σ mass · (r − body) / |r − body|³) / (1 + e cos f)
#
# The bodies' true distance is (1 − e²) / (1 + e cos f), and events measure true distances.


cdef inline void divide(const Series* s, vec* quotient, vec dividend, int n) noexcept nogil:
    """Coefficient n of a series over 1 + e cos f, from those before it."""
    cdef int m
    for m in range(n):
        dividend -= quotient[m] * s.conic[n - m]
    quotient[n] = dividend * s.inverse_conic


cdef inline void pulsating_term(Sums* sums, Series* s, int n, int dim) noexcept nogil:
    """As `close_term`."""
    cdef vec pulled
    cdef int b, i
    if n > 0:
        for b in range(2):
            s.pull[b][n] = ((-0.5 / n) * sums.ramp[b] - sums.power[b]) * s.inverse[b]
    s.pulls[n] = s.pull[PRIMARY][n] + s.pull[SECONDARY][n]
    for i in range(dim):
        if i == 0:
            pulled = s.pull[PRIMARY][n] * s.x[PRIMARY] + s.pull[SECONDARY][n] * s.x[SECONDARY]
        else:
            pulled = s.pulls[n] * s.r[i][0]
        divide(s, s.force[i], s.r[i][n] - sums.near[i] - pulled, n)
    s.r[0][n + 2] = s.force[0][n] * (1.0 / ((n + 1) * (n + 2))) + (2.0 / (n + 2)) * s.r[1][n + 1]
    s.r[1][n + 2] = s.force[1][n] * (1.0 / ((n + 1) * (n + 2))) - (2.0 / (n + 2)) * s.r[0][n + 1]
    if dim == 3:
        s.r[2][n + 2] = (s.force[2][n] - s.r[2][n]) * (1.0 / ((n + 1) * (n + 2)))


cdef inline void expand_pulsating(Series* s, const Field* f, vec anomaly, int order, int dim) noexcept nogil:
    """As `expand_motion`. It is not unrolled, which would lengthen the build by a third."""
    cdef Sums sums[2]
    cdef vec sine, cosine
    cdef int d, k, m
    sincos(anomaly, &sine, &cosine)
    s.conic[0], s.conic[1] = f.eccentricity * cosine, -f.eccentricity * sine
    for k in range(2, order + 1):
        s.conic[k] = s.conic[k - 2] * (-1.0 / (k * (k - 1)))
    s.conic[0] += 1.0
    s.inverse_conic = splat(1.0) / s.conic[0]
    first_term(s, f, anomaly, dim, False)
    for k in range(0, order - 1, 2):
        clear(sums)
        two_squares(s, f, k, dim, False)
        for m in range(k):
            for d in range(2):
                add_products(&sums[d], s, k + d, m, dim)
        pulsating_term(&sums[0], s, k, dim)
        add_products(&sums[1], s, k + 1, k, dim)
        pulsating_term(&sums[1], s, k + 1, dim)


cdef void pulsate_hessian(Series* s, int order, int dim) noexcept nogil:
    """From that of the circular problem."""
    cdef int i, n
    if dim == 3:
        s.hessian[5][0] += 1.0
    for i in range(dim * (dim + 1) // 2):
        for n in range(order - 1):
            divide(s, s.hessian[i], s.hessian[i][n], n)
    if dim == 3:
        s.hessian[5][0] -= 1.0


cdef void make_squares_true(Series* s, const Field* f, vec anomaly_at_end, int order) noexcept nogil:
    """Scale the squared distances for the events, once the expansion has no more need of them."""
    cdef double parameter = 1.0 - f.eccentricity * f.eccentricity
    cdef vec sine, cosine
    cdef int b, n
    for n in range(order + 1):
        divide(s, s.size, splat(parameter if n == 0 else 0.0), n)
    for b in range(2):
        for _ in range(2):
            for n in range(order + 1):
                divide(s, s.square[b], parameter * s.square[b][n], n)
    sincos(anomaly_at_end, &sine, &cosine)
    s.size_at_end[0] = splat(parameter) / (1.0 + f.eccentricity * cosine)
    s.size_at_end[1] = s.size_at_end[0] * s.size_at_end[0] * sine * (f.eccentricity / parameter)


cdef inline void make_true(double* state, int dim, double size, double growth) noexcept nogil:
    """A state from a body, given the bodies' distance and its derivative."""
    cdef int i
    for i in range(dim):
        state[dim + i] = size * state[dim + i] + growth * state[i]
        state[i] *= size
