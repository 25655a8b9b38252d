# Event functions in the fictitious time. Each is the Cartesian one times a positive weight, so it has the same roots.
#
#     a sphere about the centre      r − radius            since r² would lose a small sphere in its rounding
#     an apsis about the centre      r′                    since (r²)′ has a triple root at a collision
#     any other apsis                (distance²)′
#     a plane of the velocity        (position − value · t)′


cdef inline vec is_about_centre(const Series* s, int body) noexcept nogil:
    """1 or 0."""
    if body == PERTURBER:
        return splat(0.0)
    return s.centre.is_secondary if body == SECONDARY else 1.0 - s.centre.is_secondary


cdef inline vec event_weight(const Event* event, const Series* s, vec pace) noexcept nogil:
    cdef int target = <int>event.target
    if event.kind == PLANE:
        return pace if target >= 3 else splat(1.0)
    if event.kind == APSIS:
        return if_less(splat(0.5), is_about_centre(s, target), splat(0.5), pace)
    return if_less(splat(0.5), is_about_centre(s, target), splat(1.0) / (pace + event.value), splat(1.0))


cdef inline vec farthest_apsis(const Event* event, const Series* s) noexcept nogil:
    """The value of an apsis's series beyond which it does not count."""
    cdef vec square = splat(event.value * event.value)
    if s.form == CARTESIAN:
        return square
    return if_less(splat(0.5), is_about_centre(s, <int>event.target), splat(event.value), square)


cdef inline const vec* regularised_event_series(const Event* event, Series* s, vec* room) noexcept nogil:
    """As `event_series`. One that the step does not have is built in `room`."""
    cdef int target = <int>event.target
    cdef vec about_centre
    cdef int k
    if event.kind == PLANE:
        if s.form == LEVI_CIVITA and target % 3 > 0:
            expand_off_axis(s, target % 3)
        if target < 3:
            return s.r[target]
        for k in range(1, s.order + 1):
            room[k] = s.r[target % 3][k] - event.value * s.clock[k]
        return room
    if target == PERTURBER:
        return s.square[PERTURBER]
    about_centre = is_about_centre(s, target)
    for k in range(s.order + 1):
        room[k] = if_less(splat(0.5), about_centre, s.pace[k], s.square[OTHER][k])
    return room
