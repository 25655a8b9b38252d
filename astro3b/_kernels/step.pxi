# The length of a Taylor step, and the state along it.

# Coefficients 0 and 1 of the next step.
cdef struct Ends:
    vec x[2]
    vec r[3][2]
    vec delta[3][2][6]


cdef inline vec nearest_body(const Series* s, int dim, bint perturbed) noexcept nogil:
    """Roughly, the distance to it."""
    cdef vec distance = vmin(vabs(s.x[PRIMARY]), vabs(s.x[SECONDARY]))
    cdef vec height = vabs(s.r[2][0]) if dim == 3 else splat(0.0)
    cdef int i
    for i in range(1, dim):
        distance = vmax(distance, vabs(s.r[i][0]))
    return vmin(distance, vabs(s.away[0][0]) + vabs(s.away[1][0]) + height) if perturbed else distance


cdef inline vec step_length(const Series* s, const Control* control, vec scale, int dim,
                            bint tangent) noexcept nogil:
    """The step that keeps the velocity's last two terms within the tolerance.

    The error is relative to the speed or to `scale`, the distance to the nearest body, whichever is larger,
    so a small moon loses no digits. Tangent vectors are measured against their largest entry.
    """
    cdef vec size = splat(0.0)
    cdef vec exponent = splat(1.0)
    cdef vec last, room
    cdef int c, i, n
    for i in range(dim):
        scale = vmax(scale, vabs(s.r[i][1]))
        if tangent:
            for c in range(2 * dim):
                size = vmax(size, vmax(vabs(s.delta[i][0][c]), vabs(s.delta[i][1][c])))
    for n in range(2):
        last = vabs(s.r[0][control.order - 1 + n])
        for i in range(1, dim):
            last = vmax(last, vabs(s.r[i][control.order - 1 + n]))
        room = rough_log2(scale) - rough_log2(last)
        if tangent:
            last = splat(0.0)
            for i in range(dim):
                for c in range(2 * dim):
                    last = vmax(last, vabs(s.delta[i][control.order - 1 + n][c]))
            room = vmin(room, rough_log2(size) - rough_log2(last))
        # No step exceeds 2¹: a state at rest on an equilibrium would ask for an infinite one.
        exponent = vmin(exponent, (room + control.budget[n]) * control.root[n])
    return rough_exp2(exponent)


cdef inline void evaluate(const Series* s, const Field* f, vec h, int order, int dim, bint tangent,
                          Ends* ends) noexcept nogil:
    """The state a time h into the step, by Horner's rule for the value and the derivative together."""
    cdef vec value[6]
    cdef vec slope[6]
    cdef vec primary, secondary
    cdef double gap = f.x[SECONDARY] - f.x[PRIMARY]
    cdef int c, i, k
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

    # x is carried from the nearer body, so a close pass of either keeps its digits.
    primary = value[0] * h + s.x[PRIMARY]
    secondary = value[0] * h + s.x[SECONDARY]
    ends.x[PRIMARY] = if_less(primary, -secondary, primary, secondary + gap)
    ends.x[SECONDARY] = if_less(primary, -secondary, primary - gap, secondary)
    ends.r[0][0] = if_less(primary, -secondary, primary + f.x[PRIMARY], secondary + f.x[SECONDARY])

    if tangent:
        for i in range(dim):
            for c in range(2 * dim):
                value[c] = s.delta[i][order][c]
                slope[c] = splat(0.0)
            for k in range(order - 1, -1, -1):
                for c in range(2 * dim):
                    slope[c] = slope[c] * h + value[c]
                    value[c] = value[c] * h + s.delta[i][k][c]
            for c in range(2 * dim):
                ends.delta[i][0][c] = value[c]
                ends.delta[i][1][c] = slope[c]


cdef inline void accept(Series* s, const Ends* ends, int dim, bint tangent) noexcept nogil:
    cdef int c, i, k
    for k in range(2):
        s.x[k] = ends.x[k]
        for i in range(dim):
            s.r[i][k] = ends.r[i][k]
            if tangent:
                for c in range(2 * dim):
                    s.delta[i][k][c] = ends.delta[i][k][c]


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
