# Which form of the equations a trajectory is flown in. That depends on its own state alone, and can change at any step.
#
# Far from the bodies the Cartesian form is the quickest. Near one, a planar trajectory with a Jacobi constant and no
# tangent vectors takes Levi-Civita's form. Any other takes Sundman's, and Kustaanheimo and Stiefel's through the
# deepest passes. The pulsating frame and an ephemeris have only the Cartesian form.

from libc.math cimport cbrt, pow

# Distances are in Hill radii of the centre, (mass / 3)^⅓, and were chosen by timing ensembles at equal error.
# A regularised form is left farther out than it is taken up, so that an eccentric orbit keeps to it.
cdef double REGULARISED_WITHIN = 0.35
cdef double REGULARISED_UNTIL = 1.5
# Tangent vectors cost more in Sundman's form, so that with them it pays only nearer in.
cdef double TANGENTS_WITHIN = 0.25
cdef double TANGENTS_UNTIL = 1.2
# A pass in Sundman's form loses digits of the energy as 1 / distance, and takes more steps the deeper it goes.
# One that will come nearer than DEEP is handed over at DEEP_WITHIN, where the energy still has all its digits.
cdef double DEEP = 1e-3
cdef double DEEP_WITHIN = 0.1
# The secondary is the centre where the ratio of the distances is below this power of the ratio of the masses. That is
# beyond its Hill radius, since a step is limited by the other body's distance and only weakly by that body's mass.
cdef double BOUNDARY_POWER = 0.3

cdef struct Zones:
    bint regularised     # whether the model has any form but the Cartesian
    bint levi_civita     # whether a trajectory in the plane takes that form
    double boundary      # as for `secondary_rules`
    double hill_radius[2]
    double within
    double until


cdef void lay_out_zones(Zones* zones, const Field* f, bint dated, bint tangent) noexcept nogil:
    cdef int b
    zones.regularised = not dated and f.eccentricity == 0.0
    zones.levi_civita = zones.regularised and not tangent and f.mass[PERTURBER] == 0.0
    if not zones.regularised:
        return
    zones.boundary = pow(f.mass[SECONDARY] / f.mass[PRIMARY], 2.0 * BOUNDARY_POWER) if f.mass[PRIMARY] else 1.0
    for b in range(2):
        zones.hill_radius[b] = cbrt(f.mass[b] / 3.0)
    zones.within = TANGENTS_WITHIN if tangent else REGULARISED_WITHIN
    zones.until = TANGENTS_UNTIL if tangent else REGULARISED_UNTIL


cdef inline vec is_deep(const vec* position, const vec* velocity, vec unit, int present, int dim) noexcept nogil:
    """1 where the pass is one for Kustaanheimo and Stiefel's form. `unit` is the centre's Hill radius."""
    cdef vec square = dot(position, position, dim)
    cdef vec along = dot(position, velocity, dim)
    cdef vec near = unit * DEEP_WITHIN
    # A parabola with the squared angular momentum `spin` passes at spin / (2 mass), and the mass is 3 unit³.
    cdef vec spin = square * dot(velocity, velocity, dim) - along * along
    if present != KUSTAANHEIMO_STIEFEL:
        near = if_less(spin, 6.0 * DEEP * (unit * unit) * (unit * unit), near, unit * DEEP)
    return if_less(square, near * near, splat(1.0), splat(0.0))


cdef inline vec form_for(const Zones* zones, const Ends* state, int present, int dim) noexcept nogil:
    """For each lane, the form of its next step."""
    cdef vec is_secondary = secondary_rules(state, zones.boundary, dim)
    cdef vec unit = by_centre(is_secondary, splat(zones.hill_radius[PRIMARY]), splat(zones.hill_radius[SECONDARY]))
    cdef vec near = unit * (zones.within if present == CARTESIAN else zones.until)
    cdef vec form = splat(LEVI_CIVITA)
    cdef vec position[3]
    cdef vec velocity[3]
    cdef vec square
    cdef int i
    for i in range(dim):
        position[i] = state.r[i][0] if i else by_centre(is_secondary, state.x[PRIMARY], state.x[SECONDARY])
        velocity[i] = state.r[i][1]
    square = dot(position, position, dim)
    if not less(square, near * near):
        return splat(CARTESIAN)

    if present != LEVI_CIVITA:
        form = is_deep(position, velocity, unit, present, dim)
        form = if_less(splat(0.5), form, splat(KUSTAANHEIMO_STIEFEL), splat(SUNDMAN))
    if zones.levi_civita and dim == 2:
        form = splat(LEVI_CIVITA)
    elif zones.levi_civita:
        form = if_less(splat(0.0), vabs(position[2]) + vabs(velocity[2]), form, splat(LEVI_CIVITA))
    return if_less(square, near * near, form, splat(CARTESIAN))
