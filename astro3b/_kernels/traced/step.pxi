# The length of a step of a program, and the state at its end.

cdef enum:
    MOST_COMPONENTS = 100  # as in _formulas/_formula.py
    MOST_HALVINGS = 100
    TOGETHER = 3  # components whose sums hide each other's waits, and still fit in sixteen registers

# An event's series only has to show where its roots are, since they are then polished on the function itself. So its
# last terms may be 2¹³ times as large as the state's, and a function as smooth as the motion leaves the steps alone.
cdef double EVENT_ALLOWANCE = 13.0
# A step is taken again, shorter, if its series ends with a slope that differs from the true rate by this many
# tolerances. A sound step stays below one. The last terms can be small by chance, as those of t²⁰ are at 0.
cdef double DEFECT_ALLOWED = 1000.0
cdef double SMALLEST_DEFECT = 1e-11  # the rounding of a rate with some cancellation stays below this
cdef double BEYOND_HALF_TURN = M_PI + 1e-14  # an angle that has come this far has been wrapped, whatever the rounding

cdef struct Stepper:
    Program program
    Tangents tangents  # whose `series` is NULL without a transition matrix
    Control control
    int degree         # of the state's series. That of a position is one more, and that of any other one less
    double defect
    vec scale          # of a model with bodies, against which errors are measured
    vec slopes[MOST_COMPONENTS]  # of the series of the components of the `rates`, at the step's end


cdef inline vec sum_of(const vec* series, vec h, int degree) noexcept nogil:
    cdef vec value = series[degree]
    cdef int k
    for k in range(degree - 1, -1, -1):
        value = fused(value, h, series[k])
    return value


cdef inline vec scale_of(const Stepper* s, const vec* component) noexcept nogil:
    """Without bodies, the error of each component is relative to its own size, or absolute below 1."""
    return s.scale if s.program.distances.count else vmax(splat(1.0), vabs(component[0]))


cdef void set_scale(Stepper* s) noexcept nogil:
    """As in the named models: the speed or the distance to the nearest body, whichever is larger."""
    cdef const Program* p = &s.program
    cdef vec square = splat(INFINITY)
    cdef int n
    for n in range(p.distances.count):
        square = vmin(square, p.distances.rows[n].first[0])
    s.scale = vsqrt(square)
    for n in range(p.rates.count):
        s.scale = vmax(s.scale, vabs(p.rates.rows[n].out[0]))


cdef vec exponent_for_motion(Stepper* s) noexcept nogil:
    """log₂ of the step that keeps the last two terms within the tolerance."""
    cdef const Program* p = &s.program
    cdef vec exponent = splat(1000.0)
    cdef vec size = splat(0.0)
    cdef vec last, room
    cdef const vec* component
    cdef int n, c, term
    if p.distances.count:
        set_scale(s)
    if s.tangents.series != NULL:
        size = rough_log2(largest_entry(&s.tangents, p.size, 0))
    for n in range(2):
        term = s.degree - 1 + n
        if p.distances.count:
            last = splat(0.0)
            for c in range(p.rates.count):
                last = vmax(last, vabs(p.rates.rows[c].out[term]))
            room = rough_log2(s.scale) - rough_log2(last)
        else:
            room = splat(INFINITY)
            for c in range(p.size):
                component = p.series + c * STRIDE
                room = vmin(room, rough_log2(scale_of(s, component)) - rough_log2(vabs(component[term])))
        if s.tangents.series != NULL:
            room = vmin(room, size - rough_log2(largest_entry(&s.tangents, p.size, term)))
        # The budget is for a position's term, and its velocity's is larger by the index.
        exponent = vmin(exponent, (room + s.control.budget[n]) * s.control.root[n])
    return exponent


cdef vec exponent_for_event(const Stepper* s, const vec* series) noexcept nogil:
    """The same for an event, whose size is unknown: its last terms must be small beside any one of its first half."""
    cdef int degree = s.degree - 1
    cdef double budget = min(s.control.budget[1] + EVENT_ALLOWANCE, -EVENT_ALLOWANCE)
    cdef vec exponent = splat(1000.0)
    cdef vec last, longest
    cdef int k, term
    for term in range(degree - 1, degree + 1):
        last = rough_log2(vabs(series[term]))
        longest = splat(-1000.0)
        for k in range(degree // 2 + 1):
            longest = vmax(longest, (rough_log2(vabs(series[k])) + budget - last) * RECIPROCALS[term - k])
        exponent = if_less(splat(0.0), vabs(series[term]), vmin(exponent, longest), exponent)
    return exponent


cdef unsigned stop_at_wraps(const Stepper* s, vec* h) noexcept nogil:
    """End the step just after an arctan2 passes ±π, where it jumps and its series does not. Return those lanes."""
    cdef double c[TERMS]
    cdef int degree = s.degree - 1
    cdef const vec* angle
    cdef vec after
    cdef double limit, start, end
    cdef unsigned beyond
    cdef unsigned wrapped = 0
    cdef int i, n
    for n in range(s.program.angles.count):
        angle = s.program.angles.rows[n].first
        after = sum_of(angle, h[0], degree)
        beyond = less(splat(BEYOND_HALF_TURN), vabs(after)) & less(vabs(after), splat(INFINITY))
        wrapped |= beyond
        while beyond:
            i = lowest_bit(beyond)
            beyond &= beyond - 1
            limit = copysign(BEYOND_HALF_TURN, lane(after, i))
            start = lane(angle[0], i) - limit
            end = lane(after, i) - limit
            polynomial_over_step(angle, False, degree, i, lane(h[0], i), start, end, c)
            set_lane(h[0], i, lane(h[0], i) * bracketed_root(c, degree, 0.0, 1.0, start, end))
    return wrapped


cdef inline void store_end(const Program* p, vec* component, vec change) noexcept nogil:
    """Kahan's sum: what rounding takes from the component is kept, and added to the next change."""
    cdef vec* lost = p.lost + (component - p.series)
    change += lost[0]
    component[AT_END] = component[0] + change
    lost[AT_END] = change - (component[AT_END] - component[0])


cdef inline void reach_together(Stepper* s, int first, int count, vec h) noexcept nogil:
    """So many of the components that have rates, with their slopes and their positions, by Horner's rule."""
    cdef const Row* rows = s.program.rates.rows + first
    cdef vec values[TOGETHER]
    cdef vec slopes[TOGETHER]
    cdef vec places[TOGETHER]
    cdef const vec* positions[TOGETHER]
    cdef int k, n
    for n in range(count):
        positions[n] = rows[n].out if rows[n].position == NULL else rows[n].position
        values[n] = rows[n].out[s.degree]
        slopes[n] = splat(0.0)
        places[n] = positions[n][s.degree + 1]
    for k in range(s.degree - 1, 0, -1):
        for n in range(count):
            slopes[n] = fused(slopes[n], h, values[n])
            values[n] = fused(values[n], h, rows[n].out[k])
            places[n] = fused(places[n], h, positions[n][k + 1])
    for n in range(count):
        s.slopes[first + n] = slopes[n] * h + values[n]
        store_end(&s.program, rows[n].out, values[n] * h)
        if rows[n].position != NULL:
            store_end(&s.program, rows[n].position, (places[n] * h + positions[n][1]) * h)


cdef void reach_end(Stepper* s, vec h, vec time) noexcept nogil:
    """Fill the column AT_END of every series, for a step of h that ends at that time."""
    cdef int count = s.program.rates.count
    cdef int n
    for n in range(count // TOGETHER):
        reach_together(s, n * TOGETHER, TOGETHER, h)
    for n in range(count - count % TOGETHER, count):
        reach_together(s, n, 1, h)
    s.program.time[AT_END] = time
    evaluate(&s.program, AT_END)


cdef unsigned sound_lanes(const Stepper* s, vec h) noexcept nogil:
    """Those whose series still obey the equations at the step's end."""
    cdef const Row* row
    cdef unsigned sound = ~0u
    cdef int n
    for n in range(s.program.rates.count):
        row = &s.program.rates.rows[n]
        sound &= less(vabs((s.slopes[n] - row.first[AT_END]) * h), s.defect * scale_of(s, row.out))
    return sound


cdef void state_within(const Stepper* s, int i, double h, double* state) noexcept nogil:
    """Of lane i, a time h into its step."""
    cdef const Program* p = &s.program
    cdef const vec* component
    cdef double change, unused
    cdef int n
    for n in range(p.size):
        component = p.series + n * STRIDE
        change = lane_horner(component, 1, i, s.degree + 1, lane(p.lost[n * STRIDE], i), h, &unused) if h else 0.0
        state[n] = lane(component[0], i) + change
