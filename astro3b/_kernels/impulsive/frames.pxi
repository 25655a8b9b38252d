# Where the bodies are, and the frames that turn with them. The tables are made in _shooting/_impulsive/_bodies.py.
#
# A problem's states are inertial, and about one centre. Central body 0 is the primary, and has fixed axes. The others
# circle it, and their axes turn with them.

cdef enum:
    MOST_BODIES = 3  # central ones
    MOST_SYSTEMS = 2
    USES = 3  # how many `Use` has; Cython 3.1 takes no member of a named enum as the size of an array

# A perturbed model has a program for each of these.
cdef enum Use:
    ENDS
    ENDS_AND_MATRICES
    STEPS_AND_PERIAPSES

# A rotating model, placed in the problem's frame. On real dates there is one, of which only the events count.
cdef struct System:
    Field field
    double length  # its units, in the problem's
    double time
    double epoch   # the problem's time at which its own is 0
    double rate    # at which it turns, in its own time
    double axes[9]  # at that time
    double origin[3]  # the place in it of the problem's centre
    int64_t event_count
    Event periapses[MOST_BODIES]
    int64_t periapsis_of[MOST_BODIES]

cdef struct Body:
    double mass
    double min_radius
    int64_t home  # its system; on real dates, its row of the ephemeris
    double place[3]  # in its system

cdef struct Tables:
    int system_count
    const System* systems
    int body_count
    const Body* bodies
    const double* window  # of the ephemeris, or NULL in the ideal models
    double since          # the times that the window covers
    double until
    BatchFlyer fly_batch
    const double* programs[MOST_SYSTEMS][USES]  # or NULL for a named model
    BatchFlyer interpret_batch
    void* own_flights     # a Python object that flies in its place, or NULL

cdef struct BodyFrame:
    double origin[6]
    double axes[9]


cdef inline void axes_of_system(const System* system, double time, double* axes) noexcept nogil:
    memcpy(axes, system.axes, 9 * sizeof(double))
    turn(axes, 0, 1, system.rate * (time - system.epoch) / system.time)


cdef inline void offset_to_inertial(const System* system, const double* axes, const double* offset,
                                    double* state) noexcept nogil:
    """Of a rotating state that is given from the centre, or of a small change of one."""
    cdef double own[6]
    cdef int i
    for i in range(3):
        own[i] = offset[i] * system.length
        own[3 + i] = offset[3 + i]
    own[3] -= system.rate * offset[1]
    own[4] += system.rate * offset[0]
    for i in range(3, 6):
        own[i] *= system.length / system.time
    from_axes(axes, own, state)
    from_axes(axes, own + 3, state + 3)


cdef inline void offset_from_inertial(const System* system, const double* axes, const double* state,
                                      double* offset) noexcept nogil:
    cdef int i
    to_axes(axes, state, offset)
    to_axes(axes, state + 3, offset + 3)
    for i in range(3):
        offset[i] /= system.length
        offset[3 + i] *= system.time / system.length
    offset[3] += system.rate * offset[1]
    offset[4] -= system.rate * offset[0]


cdef inline void to_inertial(const System* system, const double* axes, const double* rotating,
                             double* state) noexcept nogil:
    cdef double offset[6]
    memcpy(offset, rotating, 6 * sizeof(double))
    add_multiple(offset, -1.0, system.origin, 3)
    offset_to_inertial(system, axes, offset, state)


cdef void body_frame(const Tables* tables, Py_ssize_t body, double time, BodyFrame* frame) noexcept nogil:
    cdef const Body* known = &tables.bodies[body]
    cdef double motion[9]
    cdef double primary[9]
    memset(motion, 0, sizeof(motion))
    if tables.window != NULL:
        body_motion(tables.window, known.home, time, motion)
    memcpy(frame.origin, motion, 6 * sizeof(double))

    if body == 0:
        set_unturned(frame.axes)
    elif tables.window != NULL:
        body_motion(tables.window, tables.bodies[0].home, time, primary)
        add_multiple(motion, -1.0, primary, 6)
        rtn_axes(motion, frame.axes)
    else:
        memcpy(motion, known.place, 3 * sizeof(double))
        axes_of_system(&tables.systems[known.home], time, frame.axes)
        to_inertial(&tables.systems[known.home], frame.axes, motion, frame.origin)


cdef inline void about_body(const BodyFrame* frame, const double* state, double* local) noexcept nogil:
    """An inertial state from that body, on its axes."""
    cdef double offset[6]
    memcpy(offset, state, 6 * sizeof(double))
    add_multiple(offset, -1.0, frame.origin, 6)
    to_axes(frame.axes, offset, local)
    to_axes(frame.axes, offset + 3, local + 3)


cdef double barycentre(const double* window, const double* members, double time, double* motion) noexcept nogil:
    """The motion of the bodies of an ephemeris whose entry in `members` is not 0. Return their mass."""
    cdef double own[9]
    cdef double mass = 0.0
    cdef int i
    memset(motion, 0, 9 * sizeof(double))
    for i in range(<int>window[0]):
        if members[i] != 0.0:
            body_motion(window, i, time, own)
            add_multiple(motion, window[2 + i], own, 9)
            mass += window[2 + i]
    for i in range(9):
        motion[i] /= mass
    return mass


cdef void from_pulsating(const double* window, const double* pair, double time, const double* rotating,
                         double* state) noexcept nogil:
    """From the frame that turns and pulsates with two real bodies, as `ephemeris.from_rotating` defines it.

    `pair` has the members of the primary, and then those of the secondary.
    """
    cdef double primary[9]
    cdef double apart[9]
    cdef double axes[9]
    cdef double local[9]
    cdef double own[6]
    cdef int i
    cdef double primary_mass = barycentre(window, pair, time, primary)
    cdef double secondary_mass = barycentre(window, pair + <int>window[0], time, apart)
    cdef double mass = primary_mass + secondary_mass
    add_multiple(apart, -1.0, primary, 9)
    rtn_axes(apart, axes)
    for i in range(3):
        to_axes(axes, apart + 3 * i, local + 3 * i)

    cdef double length = local[0]
    cdef double opening = local[3]
    cdef double across = local[4]
    cdef double roll = length * local[8] / across  # the plane of the two bodies is pulled aside
    for i in range(3):
        own[i] = length * rotating[i]
        own[3 + i] = opening * rotating[i] + sqrt(mass / length) * rotating[3 + i]
    own[3] -= across * rotating[1]
    own[4] += across * rotating[0] - roll * rotating[2]
    own[5] += roll * rotating[1]
    from_axes(axes, own, state)
    from_axes(axes, own + 3, state + 3)
    add_multiple(state, 1.0, primary, 6)
    add_multiple(state, secondary_mass / mass, apart, 6)
