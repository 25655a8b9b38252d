"""Where each family begins: linear theory, Kepler's problem, or a bifurcation of another family."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._base._arrays import PLANAR, Floats, spatial
from .._numerics._continuation import EVEN_STEPS, StepControl, follow_parameter
from .._numerics._stops import NotConverged
from ..models import CR3BP
from ..models._for_kernels import field_of, rates
from ..models._offers import MIRRORS, Feature, circular_speed, core_of, is_circular_problem, mirrors_through, offers
from ..propagation import propagate
from ._equations import PeriodicShooting, flattened
from ._motion import TOL, Autonomous, distances, masses
from ._pieces import Point, members_across, null_space, point_at
from ._tadpole import TadpoleShooting

_SLOW_TADPOLES = 2e-4  # below this mass ratio, the long period spans over 27 revolutions
_PLANAR = ("planar", "planar")
_NO_CHANGE = 1e-3  # as a share of the largest change in a state; the solver's own error is far below it
_KEPLER = CR3BP(1e-30)
_FIRST_MASS_STEP = 1e-3  # in mu; about Jupiter's, which most resonant orbits take in one step
JUMP = 0.03  # in the scaled variables: a step of the model that moves an orbit farther may have landed on another
_NULL = 1e-7  # a singular value below this is that of a bifurcation, which is located a hundred times better
_NUDGE = 1e-5  # of the distance to a body, for central differences
_SIDESTEP = 1e-3  # in the scaled variables, along a new family

Solution = tuple[PeriodicShooting, Floats]  # a problem and the variables that solve it


def _curvature(model: Autonomous, point: int) -> float:
    """c = Σ m/r³ at a collinear point, where Ωxx = 1 + 2c, Ωyy = 1 − c and Ωzz = −c."""
    rest = np.append(model.libration_point(point), np.zeros(3))
    return float((masses(model) / distances(model, rest) ** 3).sum() - field_of(model).linear_z)


def linear_motion(model: Autonomous, point: int) -> tuple[float, float, float]:
    """About a collinear point: the frequency in the plane, the ratio of y to x there, and the frequency in z."""
    if not offers(model, Feature.POINT_MASSES):
        return _perturbed_linear_motion(model, point)
    c = _curvature(model, point)
    omega = math.sqrt((2 - c + math.sqrt(9 * c * c - 8 * c)) / 2)
    return omega, (omega**2 + 1 + 2 * c) / (2 * omega), math.sqrt(c)


def _perturbed_linear_motion(model: Autonomous, point: int) -> tuple[float, float, float]:
    """In a model that has kept all its mirrors."""
    oscillations, stiffness = _oscillations(model, point)
    if not (oscillations and stiffness > 0):
        raise ValueError(f"L{point} of {model!r} has no oscillations both in the plane and across it")
    frequency, ratio = oscillations[-1]
    return frequency, ratio.imag, math.sqrt(stiffness)


def _oscillations(model: Autonomous, point: int) -> tuple[list[tuple[float, complex]], float]:
    """From the eigenvalues at a point: each rising frequency in the plane, with y/x as phasors; and −∂z̈/∂z."""
    rest = np.append(model.libration_point(point), np.zeros(3))
    nudges = _NUDGE * distances(model, rest).min() * np.eye(6)
    jacobian = (rates(model, rest + nudges) - rates(model, rest - nudges)).T / (2 * nudges[0, 0])
    values, vectors = np.linalg.eig(jacobian[np.ix_(PLANAR, PLANAR)])
    steady = np.flatnonzero(values.imag > 1e4 * abs(values.real))
    oscillations = [(float(values[i].imag), complex(vectors[1, i] / vectors[0, i])) for i in steady]
    return sorted(oscillations, key=lambda each: each[0]), float(-jacobian[5, 2])


def lyapunov(model: Autonomous, point: int) -> Point:
    """x = A cos ωt, y = −kA sin ωt, begun on the side away from the secondary and met a quarter period on."""
    omega, k, _ = linear_motion(model, point)
    rest = np.array([model.libration_point(point)[0], 0, 0, 0, 2 * math.pi / omega])
    mode = np.array([0, -k, -omega, 0, 0]) * (1 if point == 2 else -1)
    return Point(PeriodicShooting(model, 4, np.array([-0.25, 0.25]), _PLANAR), rest, mode)


def vertical(model: Autonomous, point: int) -> Point:
    """z = A sin νt, met an eighth of a period on. At L4 and L5 it has no mirror, and ν = 1."""
    if point > 3:
        nodes, rest = 6, np.append(model.libration_point(point), np.zeros(3))
        angles = 2 * np.pi * np.arange(nodes) / nodes
        mode = np.outer(np.sin(angles), np.eye(6)[2]) + np.outer(np.cos(angles), np.eye(6)[5])
        shooting = PeriodicShooting(model, 6, np.r_[np.ones(nodes - 1), -1] / nodes)
        return Point(shooting, np.append(np.tile(rest, nodes), 2 * math.pi), np.append(mode, 0))
    nu = linear_motion(model, point)[2]
    rest = np.array([model.libration_point(point)[0], 0, 0, 0, 0, 0, 2 * math.pi / nu])
    return Point(
        PeriodicShooting(model, 6, np.array([-0.125, 0.125]), ("x", "xz")), rest, np.array([0, 0, 1, 0, 0, nu, 0])
    )


def _triangular_mode(model: CR3BP, point: int, long: bool) -> tuple[float, complex]:
    """The frequency of an oscillation about L4 or L5, and y/x as phasors."""
    if not offers(model, Feature.POINT_MASSES):
        oscillations, _ = _oscillations(model, point)
        if len(oscillations) < 2:
            raise ValueError(f"L{point} of {model!r} is unstable, so it has no short- and long-period families")
        return oscillations[0 if long else 1]
    mu = model.mu
    discriminant = 1 - 27 * mu * (1 - mu)
    if discriminant <= 0:
        raise ValueError(f"L{point} has short- and long-period families only for mu below Routh's 0.03852, not {mu:g}")
    short = math.sqrt((1 + math.sqrt(discriminant)) / 2)
    omega = math.sqrt(27 * mu * (1 - mu)) / (2 * short) if long else short
    mixed = math.sqrt(27) / 4 * (1 - 2 * mu) * (1 if point == 4 else -1)
    return omega, -(omega**2 + 0.75) / (mixed + 2j * omega)


def triangular(model: CR3BP, point: int, long: bool) -> Point:
    """An oscillation about L4 or L5, begun where x is greatest."""
    omega, ratio = _triangular_mode(model, point, long)
    nodes = 8
    shape = np.array([1, ratio])
    mode = (np.r_[shape, 1j * omega * shape] * np.exp(2j * np.pi * np.arange(nodes) / nodes)[:, None]).real
    kind = TadpoleShooting if long and model.mu < _SLOW_TADPOLES else PeriodicShooting
    shooting = kind(model, 4, np.r_[np.ones(nodes - 1), -1] / nodes)
    rest = np.r_[model.libration_point(point)[:2], 0, 0]
    held = rest if shooting.chart is None else shooting.chart.coordinates(rest)
    variables = np.append(np.tile(held, nodes), 2 * math.pi / omega)
    return Point(shooting, variables, np.append(mode @ shooting.coordinate_gradient(rest).T, 0))


def circle(model: Autonomous, sense: int) -> Point:
    """A very small one about the secondary: prograde for `sense` +1, and retrograde for −1."""
    radius = 0.003 * model.hill_radius
    rate = math.sqrt(model.mass("secondary") / radius**3) - sense
    if not offers(model, Feature.POINT_MASSES):
        radius = max(radius, 2 * core_of(model, "secondary"))
        rate = circular_speed(model, radius) / radius - sense * model.frame_rate
    state = np.array([model.position("secondary")[0] + radius, 0, 0, sense * rate * radius])
    shooting, guess = PeriodicShooting.between_mirrors(model, state, 2 * math.pi / rate, _PLANAR)
    try:
        variables = shooting.solve(guess).checked()
    except NotConverged as failure:
        raise RuntimeError(f"no small circular orbit about the secondary of {model!r} was found: {failure}") from None
    return point_at(shooting, variables, np.eye(5)[-1])


def _ellipses(p: int, q: int, aligned: bool, eccentricity: Floats) -> Floats:
    """Kepler's orbits in resonance, on the x axis of the rotating frame; at apoapsis if that is on the axis."""
    axis = (q / p) ** (2 / 3)
    # Half a period on, an orbit has changed apsis if p is odd, and side if p − q is odd.
    side, apsis = ((1 if aligned else -1) * (-1) ** (p - q), 1) if p % 2 else (1, -1 if aligned else 1)
    radius = axis * (1 + apsis * eccentricity)
    speed = np.sqrt(2 / radius - 1 / axis) - radius
    return side * np.column_stack([radius, 0 * radius, 0 * radius, speed])


def clear_eccentricities(p: int, q: int, aligned: bool) -> list[float]:
    """Collisions with the secondary cut a resonant family into parts. The clearest member of each, best first."""
    eccentricity = np.linspace(0.08, 0.9, 83)
    times = np.linspace(0, np.pi * q, 200 * max(p, q))
    paths = propagate(_KEPLER, _ellipses(p, q, aligned, eccentricity), times[-1], dense=True, tol=1e-8)(times)
    # Nearly circular orbits are ruled by the secondary, not by their resonance.
    clearance = np.minimum(np.nan_to_num(distances(_KEPLER, paths)).min(axis=(1, 2)), eccentricity)
    padded = np.pad(clearance, 1)
    peaks = np.flatnonzero((clearance > padded[:-2]) & (clearance >= padded[2:]))
    return [round(float(eccentricity[i]), 2) for i in peaks[np.argsort(-clearance[peaks])]]


def resonant(model: CR3BP, p: int, q: int, aligned: bool, eccentricity: float) -> Point:
    """Kepler's orbit, continued in the mass ratio to the model's. It raises `NotConverged` if it does not survive."""

    def solve(last: Solution, mu: float) -> Solution:
        shooting, guess = last
        heavier = replace(shooting, model=model if mu == model.mu else CR3BP(mu))
        variables = heavier.solve(guess).checked()
        if np.linalg.norm((variables - guess) / shooting.scale(guess)) > JUMP:
            raise NotConverged("the orbit changes too quickly with the mass ratio")
        return heavier.remeshed(variables, variables)[:2]

    state = _ellipses(p, q, aligned, np.array([eccentricity]))[0]
    ellipse = PeriodicShooting.between_mirrors(_KEPLER, state, 2 * math.pi * q, _PLANAR)
    control = StepControl(first=min(model.mu, _FIRST_MASS_STEP), shortest=1e-5 * model.mu, shrinkage=3.0)
    shooting, variables = follow_parameter(solve, ellipse, (0.0, model.mu), control)
    return _toward_higher_energy(point_at(shooting, variables, variables))


def _toward_higher_energy(point: Point) -> Point:
    jacobi_rate, _ = point.rates
    return point.reversed() if jacobi_rate > 0 else point


def carried(point: Point, model: Autonomous) -> Point:
    """A symmetric orbit near the secondary, continued to another mass ratio; or `NotConverged`.

    In Hill radii from the secondary, such an orbit changes only slowly with the mass ratio. The result heads for longer
    periods.
    """
    own = point.shooting.model
    first_radius = own.hill_radius if is_circular_problem(own) else 0.0  # Hill's problem is the limit
    last_radius = model.hill_radius if is_circular_problem(model) else 0.01 * first_radius
    radii = np.linspace(first_radius, last_radius, 8 if first_radius else 16)
    models = [own, *(CR3BP(3 * radius**3) for radius in radii[1:-1]), model]

    def solve(last: Solution, step: float) -> Solution:
        shooting, variables = last
        old, new = shooting.model, models[round(step)]
        node = variables[:-1].copy()
        node[0] -= old.position("secondary")[0]
        node *= new.hill_radius / old.hill_radius
        node[0] += new.position("secondary")[0]
        shooting = replace(shooting, model=new)
        return shooting, shooting.solve(np.append(node, variables[-1])).checked()

    first = point.shooting, point.variables
    shooting, variables = follow_parameter(solve, first, (0, len(models) - 1), EVEN_STEPS)
    return point_at(shooting, variables, np.eye(len(variables))[-1])


def through(model: Autonomous, state: Floats, period: float, through_collisions: bool = False) -> Point:
    """Any periodic orbit, heading for lower Jacobi constants."""
    state = flattened(state) if offers(model, Feature.INVARIANT_PLANE) else spatial(state)
    mirrors = mirrors_through(model, state)
    if mirrors:
        shooting, guess = PeriodicShooting.between_mirrors(model, state, period, (mirrors[0], mirrors[0]))
    else:
        shooting, guess = PeriodicShooting.closed(model, state, period, 6)
    shooting = replace(shooting, through_collisions=through_collisions)
    try:
        variables = replace(shooting, grazing=bool(mirrors)).solve(guess).checked()
    except NotConverged as failure:
        raise RuntimeError(
            f"this orbit does not close well enough to be continued ({failure}); pass it through correct()"
        ) from None
    return _toward_higher_energy(point_at(*shooting.remeshed(variables, variables)))


def out_of_plane(model: Autonomous, state: Floats, period: float, mirror: str) -> Point:
    """The start of the family with that mirror that leaves a planar orbit at a bifurcation.

    Out of the plane the equations separate, so the new direction is exact even when the system is close to Kepler's.
    """
    state = _on_mirror(spatial(state), mirror)
    shooting, variables = PeriodicShooting.between_mirrors(model, state, period, (mirror, mirror))
    lift = np.eye(6)[2 if mirror == "xz" else 5]
    to_the_node = propagate(model, state, -period * shooting.fractions[0], stm=True, tol=TOL)
    return Point(*shooting.remeshed(variables, np.append(to_the_node.stm @ lift, 0)))


def _on_mirror(states: Floats, mirror: str) -> Floats:
    return states * ~np.isin(np.arange(states.shape[-1]), MIRRORS[mirror])


def branching(
    model: Autonomous, states: Floats, periods: Floats, laps: int, through_collisions: bool = False
) -> Point | None:
    """The start of the family that crosses another at a bifurcation, if one is found.

    `states` and `periods` are those of the bifurcating orbit and of a close neighbour in its family; `laps`
    is 2 for a period doubling. The new direction is the Jacobian's second null vector. It is sought with
    each symmetry that the orbit has, and then with none.
    """
    period, neighbour_period = laps * periods
    for pair, mirrors in _symmetries(model, states, periods, laps):
        if mirrors:
            pair = _on_mirror(pair, mirrors[0])
            shooting, variables = PeriodicShooting.between_mirrors(model, pair[0], period, mirrors)
            phases = -shooting.fractions[:1]
        else:
            shooting, variables = PeriodicShooting.closed(model, pair[0], period, 6)
            phases = np.cumsum(np.r_[0, shooting.fractions[:-1]])
            phases -= phases > 0.5
        if through_collisions:
            shooting = replace(shooting, grazing=bool(mirrors), through_collisions=True)
        _, singular_values, vectors = null_space(shooting, variables)
        if singular_values[len(variables) - 2] > _NULL:
            continue

        neighbour = np.append(propagate(model, pair[1], neighbour_period * phases, tol=TOL).state, neighbour_period)
        scale = shooting.scale(variables)
        old = vectors[-2:] @ ((neighbour - variables) / scale)
        across = (old[0] * vectors[-1] - old[1] * vectors[-2]) * scale

        # The families need not cross at a right angle. A member on either side gives the true direction.
        shooting, variables, across = shooting.remeshed(variables, across)
        scale = shooting.scale(variables)
        across /= np.linalg.norm(across / scale)
        guesses = variables + np.outer([_SIDESTEP, -_SIDESTEP], across)
        roots = members_across(shooting, guesses, np.array([across, across]), scale)
        if roots.converged.all():
            sides = roots.unknowns
            return Point(shooting, variables, (sides[0] - sides[1]) * _forward(shooting, sides))
    return None


def _symmetries(
    model: Autonomous, states: Floats, periods: Floats, laps: int
) -> Iterator[tuple[Floats, tuple[str, str] | None]]:
    """The starts of both orbits, with the mirrors that the new family may have there; the most symmetric first."""
    is_planar = states.shape[1] == 4
    starts = [states, spatial(states)] if is_planar else [states]
    if laps == 2:  # a doubled orbit keeps only one of the two crossings of its mirror
        halfway = propagate(model, states, periods / 2, tol=TOL).state
        starts += [halfway, spatial(halfway)] if is_planar else [halfway]
    for pair in starts:
        for mirror in mirrors_through(model, pair[0]):
            yield pair, (mirror, mirror)
    if laps == 2 and is_planar and len(mirrors_through(model, spatial(states[0]))) == 2:  # the two mirrors alternate
        yield spatial(states), ("xz", "x")
        yield spatial(states), ("x", "xz")
    for pair in starts[:2]:
        yield pair, None


def _forward(shooting: PeriodicShooting, sides: Floats) -> float:
    """+1 if the first of two members has more of the first coordinate in which their starts differ, and otherwise −1.

    The sign of a null vector changes with the processor and the library, so it must not choose a branch.
    """
    first, second = shooting.orbits(sides)[0]
    change = first - second
    differs = abs(change) > _NO_CHANGE * abs(change).max()
    return float(np.sign(change[differs][0]))
