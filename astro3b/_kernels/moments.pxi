# The state anywhere along a step, in whichever form that step is.

# One lane's.
cdef struct Moment:
    double state[6]
    double time  # since the step began
    double pace  # dt/ds


cdef void evaluate_in_form(const Series* s, const Field* f, vec h, int dim, bint tangent, Ends* ends) noexcept nogil:
    """It is never inlined, so that a lane gets the same bits however often its neighbours ask for it."""
    if s.form == LEVI_CIVITA:
        evaluate_spinor(s, h, 2, ends)
        ends.spinor[0].energy = s.spinor[0].energy[0]
    elif s.form == KUSTAANHEIMO_STIEFEL:
        evaluate_kustaanheimo_stiefel(s, h, dim, tangent, ends)
    elif s.form == SUNDMAN and dim == 2:
        evaluate_sundman(s, h, 2, tangent, ends)
    elif s.form == SUNDMAN:
        evaluate_sundman(s, h, 3, tangent, ends)
    elif dim == 2:
        evaluate(s, f, h, 2, tangent, ends)
    else:
        evaluate(s, f, h, 3, tangent, ends)


cdef inline void read_state(const Ends* ends, int i, int dim, double* state) noexcept nogil:
    cdef int axis
    for axis in range(dim):
        state[axis] = lane(ends.r[axis][0], i)
        state[dim + axis] = lane(ends.r[axis][1], i)


cdef void moment_at(const Series* s, const Field* f, int i, int body, double h, int dim, Moment* moment) noexcept nogil:
    """Of lane i, h into the step. The state is from `body`, or from the origin if that is negative."""
    cdef Ends ends
    cdef int axis
    moment.time = h
    moment.pace = 1.0
    if s.form == CARTESIAN:
        lane_state(s, i, body, h, s.order, dim, moment.state)
        return

    evaluate_in_form(s, f, splat(h), dim, False, &ends)
    moment.time = lane(ends.time, i)
    moment.pace = lane(ends.pace, i)
    if body == PERTURBER:
        lane_state(s, i, body, h, s.order, dim, moment.state)
        for axis in range(dim):
            moment.state[dim + axis] /= moment.pace
        return
    read_state(&ends, i, dim, moment.state)
    if body >= 0:
        moment.state[0] = lane(ends.x[body], i)
