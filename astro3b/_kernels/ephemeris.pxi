# Point masses that follow an ephemeris, seen from one of them on axes that do not turn.
#
#     r̈ = −Σ mass · (r − body) / |r − body|³ − Σ mass · body / |body|³
#
# The second sum, the centre's own acceleration, leaves out the centre, which is body 0.
# The bodies' positions are those of chebyshev.pxi.

cdef enum:
    MAX_CHEBYSHEV = 40

# The record of one segment that each lane is in.
cdef struct Records:
    vec number
    vec chebyshev[3][MAX_CHEBYSHEV]

cdef struct EphemerisTable:
    int bodies
    int segments
    const double* window
    const double* mass
    const double* weight  # [body][segment]
    const Segment* segment
    Records* held
    void* memory


cdef int open_ephemeris(EphemerisTable* ephemeris, Series* s, const double* window) except -1 nogil:
    cdef int g
    ephemeris.bodies, ephemeris.segments = <int>window[0], <int>window[1]
    ephemeris.window = window
    ephemeris.mass = window + 2
    ephemeris.weight = ephemeris.mass + ephemeris.bodies
    ephemeris.segment = <const Segment*>(ephemeris.weight + ephemeris.bodies * ephemeris.segments)
    cdef size_t size = ephemeris.segments * sizeof(Records) + ephemeris.bodies * sizeof(ThirdBody)
    ephemeris.memory = calloc(1, size + sizeof(vec))
    if ephemeris.memory == NULL:
        with gil:
            raise MemoryError
    ephemeris.held = <Records*>(<char*>ephemeris.memory + (-<size_t>ephemeris.memory) % sizeof(vec))
    s.third_body = <ThirdBody*>(ephemeris.held + ephemeris.segments)
    for g in range(ephemeris.segments):
        if ephemeris.segment[g].terms > MAX_CHEBYSHEV:
            with gil:
                raise ValueError(f"the ephemeris has records of more than {MAX_CHEBYSHEV} terms")
        ephemeris.held[g].number = splat(1e300)
    return 0


cdef inline void chebyshev_to_taylor(const vec* c, int terms, vec x, vec* taylor) noexcept nogil:
    """Clenshaw's rule, b[k] = c[k] + 2 (x + u) b[k+1] − b[k+2], on polynomials in u."""
    cdef vec rows[2][MAX_CHEBYSHEV + 1]  # entry j + 1 is the coefficient of u^j
    cdef vec* last = rows[0]
    cdef vec* other = rows[1]
    cdef int j, k
    for j in range(terms + 1):
        last[j] = other[j] = splat(0.0)
    for k in range(terms - 1, 0, -1):
        for j in range(1, terms - k + 1):
            other[j] = 2.0 * (x * last[j] + last[j - 1]) - other[j]
        other[1] += c[k]
        last, other = other, last
    for j in range(terms):
        taylor[j] = x * last[j + 1] + last[j] - other[j + 1]
    taylor[0] += c[0]


cdef vec place_third_bodies(EphemerisTable* ephemeris, Series* s, vec time, vec sense, int order) noexcept nogil:
    """Put the bodies' Taylor series in `away`. Return the time left before any record or segment ends."""
    cdef vec taylor[MAX_CHEBYSHEV]
    cdef vec room = splat(2.0)
    cdef vec number, along, since, until, enters, leaves, counts, left
    cdef const Segment* segment
    cdef const double* c
    cdef Records* held
    cdef double weight
    cdef unsigned moved
    cdef int axis, b, g, i, k, terms
    for b in range(ephemeris.bodies):
        memset(s.third_body[b].away, 0, sizeof(s.third_body[b].away))
    for g in range(ephemeris.segments):
        segment, held, terms = &ephemeris.segment[g], &ephemeris.held[g], <int>ephemeris.segment[g].terms
        along = (time - segment.start) / splat(segment.length)
        number = nearest_integer(along + sense * (SLACK / segment.length) - 0.5)
        number = vmin(vmax(number, splat(segment.first)), splat(segment.last))
        along = vmin(vmax(along - number, splat(-0.01)), splat(1.01))  # an idle lane may be anywhere in time
        # In the direction flown: the times until the segment starts and stops counting, and whether it counts now.
        since, until = sense * (segment.since - time), sense * (segment.until - time)
        enters, leaves = vmin(since, until), vmax(since, until)
        counts = if_less(splat(SLACK), enters, splat(0.0), if_less(splat(SLACK), leaves, splat(1.0), splat(0.0)))
        left = vmin(leaves, vmax(segment.length * (0.5 + sense * (0.5 - along)), splat(SLACK)))
        room = vmin(room, if_less(splat(SLACK), enters, enters, if_less(splat(SLACK), leaves, left, room)))
        moved = less(number, held.number) | less(held.number, number)
        held.number = number
        while moved:
            i = lowest_bit(moved)
            moved &= moved - 1
            c = record_of(ephemeris.window, segment, lane(number, i))
            for axis in range(3):
                for k in range(terms):
                    set_lane(held.chebyshev[axis][k], i, c[axis * terms + k])
        for axis in range(3):
            chebyshev_to_taylor(held.chebyshev[axis], terms, 2.0 * along - 1.0, taylor)
            for b in range(1, ephemeris.bodies):
                weight = ephemeris.weight[b * ephemeris.segments + g]
                for k in range(min(terms, order + 1) * (weight != 0.0)):
                    s.third_body[b].away[axis][k] += (weight * counts) * taylor[k]
                    weight *= 2.0 / segment.length
    return room


cdef inline vec square_term(const ThirdBody* body, int n) noexcept nogil:
    cdef vec sums[3]
    cdef int i, j
    for i in range(3):
        sums[i] = splat(0.0) if n % 2 else 0.5 * body.away[i][n // 2] * body.away[i][n // 2]
    for j in range((n + 1) // 2):
        for i in range(3):
            sums[i] += body.away[i][j] * body.away[i][n - j]
    return 2.0 * (sums[0] + sums[1] + sums[2])


cdef inline void add_attraction(ThirdBody* body, double mass, int n, vec* total) noexcept nogil:
    """Add coefficient n of mass · away / |away|³, by the recurrence of `close_term`."""
    cdef vec power = splat(0.0)
    cdef vec ramp = splat(0.0)
    cdef vec sums[3]
    cdef int i, m
    body.square[n] = square_term(body, n)
    for i in range(3):
        sums[i] = total[i]
    for m in range(n):
        power += body.pull[m] * body.square[n - m]
        ramp += power
        for i in range(3):
            sums[i] += body.pull[m] * body.away[i][n - m]
    if n == 0:
        body.inverse = splat(1.0) / body.square[0]
        body.pull[0] = mass * body.inverse * body.inverse * vsqrt(body.square[0])
    else:
        body.pull[n] = ((-0.5 / n) * ramp - power) * body.inverse
    for i in range(3):
        total[i] = sums[i] + body.pull[n] * body.away[i][0]


cdef vec expand_in_ephemeris(EphemerisTable* ephemeris, Series* s, vec time, vec sense, int order) noexcept nogil:
    """As `expand_motion`. Return the longest step for which the bodies' series hold."""
    cdef vec room = place_third_bodies(ephemeris, s, time, sense, order)
    cdef vec force[TERMS][3]
    cdef ThirdBody* body
    cdef int b, i, n
    memset(force, 0, sizeof(force))
    for n in range(order - 1):
        for b in range(1, ephemeris.bodies):
            add_attraction(&s.third_body[b], ephemeris.mass[b], n, force[n])
    for n in range(order + 1):
        for b in range(ephemeris.bodies):
            body = &s.third_body[b]
            for i in range(3):
                body.away[i][n] = s.r[i][n] - body.away[i][n]
            if n < order - 1:
                add_attraction(body, ephemeris.mass[b], n, force[n])
            else:
                body.square[n] = square_term(body, n)  # for events
        for i in range(3 * (n < order - 1)):
            s.r[i][n + 2] = force[n][i] * (-1.0 / ((n + 1) * (n + 2)))
    return room


cdef inline vec nearest_third_body(const EphemerisTable* ephemeris, const Series* s) noexcept nogil:
    cdef vec square = s.third_body[0].square[0]
    cdef int b
    for b in range(1, ephemeris.bodies):
        square = vmin(square, s.third_body[b].square[0])
    return vsqrt(square)


cdef void tangents_in_ephemeris(const EphemerisTable* ephemeris, Series* s, int order) noexcept nogil:
    """As `expand_tangents`."""
    cdef vec sums[6]
    cdef vec power
    cdef const ThirdBody* body
    cdef int b, i, j, m, n
    memset(s.hessian, 0, sizeof(s.hessian))
    for b in range(ephemeris.bodies):
        body = &s.third_body[b]
        for n in range(order - 1):
            power = sums[0] = sums[1] = sums[2] = splat(0.0)
            for m in range(n):
                power += s.tides[m] * body.square[n - m]
                for i in range(3):
                    sums[i] += s.tides[m] * body.away[i][n - m]
            s.tides[n] = (3.0 * body.pull[n] - power) * body.inverse
            for i in range(3):
                s.lever[i][n] = sums[i] + s.tides[n] * body.away[i][0]
            for i in range(6):
                sums[i] = s.hessian[i][n]
            for m in range(n + 1):
                for i in range(3):
                    for j in range(i + 1):
                        sums[pair(i, j)] += s.lever[i][m] * body.away[j][n - m]
            for i in range(3):
                sums[pair(i, i)] -= body.pull[n]
            for i in range(6):
                s.hessian[i][n] = sums[i]
    expand_columns(s, order, 3, False)
