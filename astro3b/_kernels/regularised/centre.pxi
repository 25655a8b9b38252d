# The body about which each lane is regularised, and the clock that the distance from it drives.
#
# Every regularised form steps in a fictitious time s, with dt = r ds, where r is the distance from that centre.

cdef enum:
    CENTRE = 0
    OTHER = 1


cdef inline vec secondary_rules(const Ends* state, double boundary, int dim) noexcept nogil:
    """1 where the secondary is the centre, and 0 elsewhere. `boundary` is the ratio of the squared distances there."""
    cdef vec across = state.r[1][0] * state.r[1][0]
    if dim == 3:
        across += state.r[2][0] * state.r[2][0]
    cdef vec to_primary = state.x[PRIMARY] * state.x[PRIMARY] + across
    cdef vec to_secondary = state.x[SECONDARY] * state.x[SECONDARY] + across
    return if_less(to_secondary, boundary * to_primary, splat(1.0), splat(0.0))


cdef inline vec by_centre(vec is_secondary, vec about_primary, vec about_secondary) noexcept nogil:
    return if_less(splat(0.5), is_secondary, about_secondary, about_primary)


cdef inline void set_centre(Centre* centre, const Field* f, vec is_secondary) noexcept nogil:
    cdef double gap = f.x[SECONDARY] - f.x[PRIMARY]
    centre.is_secondary = is_secondary
    centre.x = by_centre(is_secondary, splat(f.x[PRIMARY]), splat(f.x[SECONDARY]))
    centre.to_other = by_centre(is_secondary, splat(gap), splat(-gap))
    centre.mass = by_centre(is_secondary, splat(f.mass[PRIMARY]), splat(f.mass[SECONDARY]))
    centre.other_mass = by_centre(is_secondary, splat(f.mass[SECONDARY]), splat(f.mass[PRIMARY]))


cdef inline void begin_about_centre(Series* s, const Field* f, const Ends* start, vec is_secondary,
                                    int dim) noexcept nogil:
    """The first terms that all regularised forms have."""
    cdef int i
    set_centre(&s.centre, f, is_secondary)
    s.x[CENTRE] = by_centre(is_secondary, start.x[PRIMARY], start.x[SECONDARY])
    s.x[OTHER] = by_centre(is_secondary, start.x[SECONDARY], start.x[PRIMARY])
    s.clock[0] = splat(0.0)
    for i in range(dim):
        s.r[i][0] = start.r[i][0]
        s.velocity[i][0] = start.r[i][1]


cdef inline void set_x(Ends* ends, const Centre* centre, vec x) noexcept nogil:
    """From x about the centre, which is the one that keeps its digits."""
    ends.x[PRIMARY] = by_centre(centre.is_secondary, x, x - centre.to_other)
    ends.x[SECONDARY] = by_centre(centre.is_secondary, x - centre.to_other, x)
    ends.r[0][0] = x + centre.x


cdef double when_clock_shows(const Series* s, int i, double h, double time, double time_at_h) noexcept nogil:
    """How far into its step of length h lane i reaches `time`. The clock never runs back, so it does so once."""
    cdef double c[TERMS]
    cdef double power = 1.0
    cdef int k
    c[0] = -time
    for k in range(1, s.order + 1):
        power *= h
        c[k] = power * lane(s.clock[k], i)
    return h * bracketed_root(c, s.order, 0.0, 1.0, -time, time_at_h - time)
