# The length of a Taylor step, and the state along it.

# A state in the variables of regularised/spinors.pxi, or the change of one along a column of the transition matrix.
cdef struct Spinor:
    vec u[4]
    vec slope[4]  # du/ds
    vec energy
    vec time

# Where a step ends, and the next begins.
cdef struct Ends:
    vec x[2]             # from the primary and from the secondary
    vec r[3][2]          # position and velocity
    vec delta[3][2][6]   # the same for each column of the transition matrix
    vec time             # since the step began
    # Only for the regularised forms:
    vec pace             # dt/ds
    Spinor spinor[7]


cdef inline void begin_step(Series* s, const Ends* start, int dim, bint tangent) noexcept nogil:
    """Coefficients 0 and 1."""
    cdef int c, i, k
    for k in range(2):
        s.x[k] = start.x[k]
        for i in range(dim):
            s.r[i][k] = start.r[i][k]
            if tangent:
                for c in range(2 * dim):
                    s.delta[i][k][c] = start.delta[i][k][c]


cdef inline vec nearest_body(const Series* s, int dim, bint perturbed) noexcept nogil:
    """Roughly, the distance to it."""
    cdef vec distance = vmin(vabs(s.x[PRIMARY]), vabs(s.x[SECONDARY]))
    cdef vec height = vabs(s.r[2][0]) if dim == 3 else splat(0.0)
    cdef int i
    for i in range(1, dim):
        distance = vmax(distance, vabs(s.r[i][0]))
    return vmin(distance, vabs(s.away[0][0]) + vabs(s.away[1][0]) + height) if perturbed else distance


cdef inline vec log_step(const Control* control, vec scale, const vec* last) noexcept nogil:
    """log₂ of the step that keeps a derivative's last two terms within the tolerance, relative to `scale`.

    `last` holds the sizes of the last two coefficients of the series itself.
    """
    cdef vec allowed[2]
    cdef int n
    for n in range(2):
        allowed[n] = (rough_log2(scale) - rough_log2(last[n]) + control.budget[n]) * control.root[n]
    return vmin(allowed[0], allowed[1])


cdef inline vec step_length(const Series* s, const Control* control, const Ends* start, vec scale, vec pace, int dim,
                            bint tangent) noexcept nogil:
    """The step that keeps the velocity's last two terms within the tolerance. In Cartesian form `pace` is 1.

    The error is relative to the speed or to `scale`, the distance to the nearest body, whichever is larger,
    so a small moon loses no digits. Tangent vectors are measured against their largest entry.
    """
    cdef vec last[2]
    cdef vec size = splat(0.0)
    cdef vec exponent
    cdef int c, i, n
    for i in range(dim):
        scale = vmax(scale, vabs(start.r[i][1]))
    for n in range(2):
        last[n] = vabs(s.r[0][s.order - 1 + n])
        for i in range(1, dim):
            last[n] = vmax(last[n], vabs(s.r[i][s.order - 1 + n]))
    # No step exceeds 2¹ in time: a state at rest on an equilibrium would ask for an infinite one.
    exponent = vmin(1.0 - rough_log2(pace), log_step(control, scale * pace, last))
    if not tangent:
        return rough_exp2(exponent)

    for n in range(2):
        last[n] = splat(0.0)
        for i in range(dim):
            for c in range(2 * dim):
                size = vmax(size, vabs(start.delta[i][n][c]))
                last[n] = vmax(last[n], vabs(s.delta[i][s.order - 1 + n][c]))
    return rough_exp2(vmin(exponent, log_step(control, size * pace, last)))


cdef inline void evaluate_tangents(const Series* s, vec h, int dim, Ends* ends) noexcept nogil:
    cdef vec value[6]
    cdef vec slope[6]
    cdef int c, i, k
    for i in range(dim):
        for c in range(2 * dim):
            value[c] = s.delta[i][s.order][c]
            slope[c] = splat(0.0)
        for k in range(s.order - 1, -1, -1):
            for c in range(2 * dim):
                slope[c] = slope[c] * h + value[c]
                value[c] = value[c] * h + s.delta[i][k][c]
        for c in range(2 * dim):
            ends.delta[i][0][c] = value[c]
            ends.delta[i][1][c] = slope[c]


cdef inline void evaluate(const Series* s, const Field* f, vec h, int dim, bint tangent, Ends* ends) noexcept nogil:
    """The state a time h into the step, by Horner's rule for the value and the derivative together."""
    cdef vec value[3]
    cdef vec slope[3]
    cdef vec primary, secondary
    cdef double gap = f.x[SECONDARY] - f.x[PRIMARY]
    cdef int order = s.order
    cdef int i, k
    for i in range(dim):
        value[i] = s.r[i][order]
        slope[i] = splat(0.0)
    for k in range(order - 1, 0, -1):
        for i in range(dim):
            slope[i] = slope[i] * h + value[i]
            value[i] = value[i] * h + s.r[i][k]
    for i in range(dim):
        ends.r[i][0] = value[i] * h + s.r[i][0]
        ends.r[i][1] = slope[i] * h + value[i]
    ends.time = h

    # x is carried from the nearer body, so a close pass of either keeps its digits.
    primary = value[0] * h + s.x[PRIMARY]
    secondary = value[0] * h + s.x[SECONDARY]
    ends.x[PRIMARY] = if_less(primary, -secondary, primary, secondary + gap)
    ends.x[SECONDARY] = if_less(primary, -secondary, primary - gap, secondary)
    ends.r[0][0] = if_less(primary, -secondary, primary + f.x[PRIMARY], secondary + f.x[SECONDARY])

    if tangent:
        evaluate_tangents(s, h, dim, ends)


cdef inline const vec* series_from(const Series* s, int body, int axis) noexcept nogil:
    """The position from a body. For one at rest it is that from the origin, which differs only in x[0]."""
    if body >= THIRD_BODY:
        return s.third_body[body - THIRD_BODY].away[axis]
    if body == PERTURBER and axis < 2:
        return s.away[axis]
    return s.r[axis]


cdef inline void lane_state(const Series* s, int i, int body, double h, int order, int dim,
                            double* state) noexcept nogil:
    """The state of lane i a time h into the step: from `body`, or from the origin if that is negative."""
    cdef const vec* series
    cdef double first
    cdef int axis
    for axis in range(dim):
        series = series_from(s, body, axis)
        first = lane(series[0], i)
        if axis == 0 and (body == PRIMARY or body == SECONDARY):
            first = lane(s.x[body], i)
        state[axis] = lane_horner(series, 1, i, order, first, h, &state[dim + axis])
