"""Where the families begin that leave an orbit with three or more times its period.

Beside an orbit with the multipliers exp(±2πi k/n), the linear motion Re(exp(iψ) v(t)) closes after n laps whatever its
phase ψ, where v is the Floquet mode. The full equations keep only some phases. Those of two families alternate.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base._arrays import PLANAR, Floats, spatial
from .._numerics._stops import NotConverged
from ..models._for_kernels import rates
from ..models._offers import MIRRORS, mirrors_of, mirrors_through
from ..propagation import propagate
from ._equations import ALL_MIRRORS, PeriodicShooting
from ._motion import TOL, Autonomous, calm_point_from, state_scale
from ._pieces import Point, members_across, null_space, point_at

Complexes = NDArray[np.complex128]

# These sizes are in the scaled variables.
_SIDESTEPS = (1e-3, 1e-4, 1e-5)  # from the orbit, in turn: the linear motion of an unstable one holds less far
_AMPLITUDES = (3e-3, 1e-2, 3e-2, 0.1)  # the same without a mirror, where a high order needs more to settle its phase
_SAME_STATE = 1e-7  # members are solved ten thousand times better, and no step of a continuation is shorter
_ON_A_MIRROR = 1e-6  # a flight into a close pass keeps these digits
_SETTLED = 1e-9  # with a smaller singular value, a member may have converged at any phase
_NO_CHANGE = 1e-3  # as a share of a mode's largest component; its error is far below that
_ITERATIONS = 40  # the phase moves slowly, along a curved valley
_ABOUT_Y = {"planar": "planar_y", "xz": "yz", "x": "y"}  # each mirror, and the half turn about z after it
_NODES_IN_A_LAP = 3  # half as many as an orbit has on its own, since every lap adds to the dense system
_TRIAL_PHASES = 12  # between two points of one family; with its mirror image there can be four families among them


@dataclass(frozen=True, eq=False)
class _Mode:
    """A bifurcating orbit and its Floquet mode. Phases are in laps from the orbit's own state."""

    model: Autonomous
    states: Floats  # of the orbit and of a close neighbour in its family
    periods: Floats
    calm_phase: float  # far from any close pass
    calm_state: Floats
    vector: Complexes  # the eigenvector there
    multiplier: complex

    @classmethod
    def of(cls, model: Autonomous, states: Floats, periods: Floats, multiplier: complex) -> "_Mode":
        """It has four components if both the orbit and the mode lie in the plane."""
        time, calm = calm_point_from(model, spatial(states[0]), periods[0])
        values, vectors = np.linalg.eig(propagate(model, calm, periods[0], stm=True, tol=TOL).stm)
        vector = vectors[:, abs(values - multiplier).argmin()].astype(complex)
        if states.shape[1] == 4 and abs(vector[[2, 5]]).max() < _NO_CHANGE:
            return cls(model, states, periods, time / periods[0], calm[PLANAR], vector[PLANAR], multiplier)
        return cls(model, spatial(states), periods, time / periods[0], calm, vector, multiplier)

    def at(self, phases: Floats) -> tuple[Floats, Complexes]:
        """The orbit's states and the mode. No flight is longer than half a lap, so that errors do not grow."""
        laps = np.round(phases - self.calm_phase)
        times = (phases - self.calm_phase - laps) * self.periods[0]
        flight = propagate(self.model, self.calm_state, times, stm=True, tol=TOL)
        return flight.state, flight.stm @ self.vector * self.multiplier ** laps[:, None]

    def turn_onto(self, mirror: str, phase: float) -> complex:
        """The exp(iψ) with which the linear motion meets a mirror where the orbit does. Its opposite serves too."""
        (vector,) = self.at(np.array([phase]))[1]
        reversed_components = vector[ALL_MIRRORS[mirror]]  # they are all in phase, and have to be made imaginary
        turn = 1j * np.exp(-0.5j * np.angle((reversed_components**2).sum()))
        return complex(turn * np.sign(_first_that_matters((turn * vector).real)))

    def in_variables(self, phases: Floats, order: int) -> tuple[Floats, Complexes, Floats]:
        """With nodes at those phases: the orbit flown `order` times, the mode, and the way along its own family."""
        nodes, vectors = self.at(phases)
        variables = np.append(nodes, order * self.periods[0])
        times = (phases - np.round(phases)) * self.periods[1]
        neighbour = np.append(propagate(self.model, self.states[1], times, tol=TOL).state, order * self.periods[1])
        return variables, np.append(vectors, 0), neighbour - variables


class _Symmetry(NamedTuple):
    """The phase at which a new family meets its first mirror, its two mirrors, and the sign of the mode there."""

    phase: float
    mirrors: tuple[str, str]
    sign: int = 1


def subharmonic(
    model: Autonomous, seed: Floats, rotation: tuple[int, int], side: int, through_collisions: bool = False
) -> Point:
    """The start of one of the two families, for `side` +1 or −1; or `NotConverged`.

    The rows of `seed` are the states and periods of the orbit and of a close neighbour, and `rotation` is k and n.
    """
    turns, order = rotation
    mode = _Mode.of(model, seed[:, :-1], seed[:, -1], np.exp(2j * np.pi * turns / order))
    if symmetry := _symmetry(mode, order, side):
        return _on_a_mirror(mode, order, symmetry, through_collisions)
    return _without_a_mirror(mode, order, side, through_collisions)


def repeats_sooner(point: Point, order: int) -> bool:
    """Whether a member is a shorter orbit that is flown several times, a number that divides `order`."""
    model, node = point.shooting.model, point.shooting.node_states(point.variables)[0]
    halves = np.array([point.period / laps / 2 for laps in range(2, order + 1) if order % laps == 0])
    ahead, behind = np.split(propagate(model, node, np.r_[halves, -halves], tol=TOL).state, 2)
    return bool((abs((ahead - behind) / state_scale(model, ahead)).max(axis=1) < _SAME_STATE).any())


def _first_that_matters(vector: NDArray) -> complex:
    """The sign of an eigenvector changes with the processor and the library, so this component chooses a branch."""
    return vector[abs(vector) > _NO_CHANGE * abs(vector).max()][0]


def _symmetry(mode: _Mode, order: int, side: int) -> _Symmetry | None:
    """That of the family on one side, such that the other side's is neither the same family nor its mirror image.

    An orbit of an odd order meets the mirror once at each of its parent's two crossings, so the two families lie on
    either side of the parent. One of an even order meets it twice at the same crossing, once on either side, so each
    family has a crossing of its own.
    """
    mirrors = mirrors_through(mode.model, mode.states[0])
    if not mirrors:
        return None
    first, is_odd = mirrors[0], order % 2 == 1
    crossing = 0.0 if side > 0 else 0.5

    leaves_the_plane = len(mirrors) == 2  # a planar orbit lies on both mirrors at each crossing
    if leaves_the_plane and is_odd:
        return _Symmetry(0.0, ("xz", "xz") if side > 0 else ("x", "x"))
    if side < 0 and _half_turn_joins_the_sides(mode, order):
        return _Symmetry(0.25, (_ABOUT_Y[first], _ABOUT_Y[first]))
    if leaves_the_plane:
        return _Symmetry(crossing, ("xz", "x"))

    if second := _mirror_at_a_quarter(mode, first):
        # The two turns are either in line or at a right angle.
        alignment = (mode.turn_onto(first, 0.0) / mode.turn_onto(second, order / 4)).real if is_odd else 0.0
        if abs(alignment) > math.sqrt(0.5):
            return _Symmetry(0.0, (first, second), side)
        return _Symmetry(0.0, (first, first)) if side > 0 else _Symmetry(0.25, (second, second))

    return _Symmetry(0.0, (first, first), side) if is_odd else _Symmetry(crossing, (first, first))


def _mirror_at_a_quarter(mode: _Mode, first: str) -> str | None:
    """The other mirror of a doubly symmetric orbit, such as a vertical one."""
    (state,), _ = mode.at(np.array([0.25]))
    offsets = abs(state / state_scale(mode.model, state))
    others = {"xz", "x"}.intersection(mirrors_of(mode.model)) - {first} if len(state) == 6 else set()
    return next((mirror for mirror in others if offsets[MIRRORS[mirror]].max() < _ON_A_MIRROR), None)


def _half_turn_joins_the_sides(mode: _Mode, order: int) -> bool:
    """Whether the half turn about z of Hill's problem takes one family that meets the x axis into the other.

    The second family is then symmetric about the y axis instead.
    """
    model = mode.model
    (start, later), (vector, later_vector) = mode.at(np.array([0.0, order / 2 if order % 2 else 0.5]))
    half_turn = np.array([-1, -1, 1, -1, -1, 1])[PLANAR if len(start) == 4 else slice(None)]
    scale = state_scale(model, start)
    beside = start + 0.1 * scale  # off the plane too, where a perturbation may break the symmetry
    model_has_it = np.allclose(rates(model, half_turn * beside), half_turn * rates(model, beside), rtol=1e-12, atol=0)
    if not model_has_it or abs((later - half_turn * start) / scale).max() > _ON_A_MIRROR:
        return False
    return order % 2 == 0 or np.vdot(half_turn * vector, later_vector).real < 0


def _across(direction: Floats, along: Floats, scale: Floats) -> Floats:
    """The part of a direction at right angles to the old family, which then cannot meet a plane with this normal."""
    along = along / np.linalg.norm(along / scale)
    return direction - np.multiply.outer(direction @ (along / scale**2), along)


def _on_a_mirror(mode: _Mode, order: int, symmetry: _Symmetry, through_collisions: bool) -> Point:
    """The mirror settles the phase. The family starts on the orbit itself."""
    if through_collisions and symmetry.mirrors[0] not in MIRRORS:
        raise NotConverged("it is symmetric about the y axis, and no such family is followed through collisions")
    (state,), _ = mode.at(np.array([symmetry.phase]))
    shooting, _ = PeriodicShooting.between_mirrors(mode.model, state, order * mode.periods[0], symmetry.mirrors)
    variables, vector, along = mode.in_variables(symmetry.phase - order * shooting.fractions[:1], order)
    shooting = replace(shooting, through_collisions=through_collisions)
    shooting = replace(shooting, grazing=shooting.remeshed(variables, along)[0].grazing)

    scale = shooting.scale(variables)
    direction = symmetry.sign * (mode.turn_onto(symmetry.mirrors[0], symmetry.phase) * vector).real
    direction /= np.linalg.norm(direction / scale)
    normal = _across(direction, along, scale)
    # At order 3 the energy changes as fast as the mode grows. A member on either side gives the true direction.
    for sidestep in _SIDESTEPS:
        guesses = variables + np.outer([sidestep, -sidestep], direction)
        roots = members_across(shooting, guesses, np.array([normal, normal]), scale)
        if roots.converged.all():
            return Point(shooting, variables, roots.unknowns[0] - roots.unknowns[1])
    raise NotConverged(f"no member converged at {_SIDESTEPS[-1]:g} to {_SIDESTEPS[0]:g} of the orbit's size from it")


def _without_a_mirror(mode: _Mode, order: int, side: int, through_collisions: bool) -> Point:
    """Newton's method finds the phases, from many trials. The family starts a little way from the orbit."""
    shooting, _ = PeriodicShooting.closed(mode.model, mode.states[0], order * mode.periods[0], _NODES_IN_A_LAP * order)
    shooting = replace(shooting, through_collisions=through_collisions)
    node_phases = order * np.cumsum(np.r_[0, shooting.fractions[:-1]])
    variables, vector, along = mode.in_variables(node_phases, order)
    scale = shooting.scale(variables)
    vector /= _first_that_matters(vector)
    vector /= np.linalg.norm(vector.real / scale)

    sector = 2 * np.pi / order  # a turn by this gives the same orbit, a lap or more later
    spacing = sector / _TRIAL_PHASES
    directions = np.outer(np.exp(1j * spacing * np.arange(_TRIAL_PHASES)), vector).real
    basis = np.array([vector.real, -vector.imag, along / np.linalg.norm(along / scale)]) / scale
    for amplitude in _AMPLITUDES:
        guesses = variables + amplitude * directions
        roots = members_across(shooting, guesses, _across(directions, along, scale), scale, _ITERATIONS)
        members = roots.unknowns[roots.converged]
        cosines, sines, _ = np.linalg.lstsq(basis.T, ((members - variables) / scale).T, rcond=None)[0]
        # A symmetry can put a family at the phase 0, so the cut is made elsewhere.
        phases = (np.arctan2(sines, cosines) + spacing / 2) % sector
        # Two families that follow each other in phase are never mirror images.
        families = np.cumsum(np.diff(np.sort(phases), prepend=-np.inf) > spacing)
        if not len(members) or families[-1] not in (2, 4):
            continue
        chosen = np.argsort(phases)[families == (1 if side > 0 else 2)]
        member = members[chosen[np.hypot(cosines, sines)[chosen].argmin()]]
        if null_space(shooting, member)[1][len(member) - 2] > _SETTLED:
            return point_at(shooting, member, member - variables)
    raise NotConverged(
        f"it meets no mirror, and {_TRIAL_PHASES} trial phases at each of {len(_AMPLITUDES)} sizes did not settle on "
        "two families. At a high order they can be too alike to tell apart; orbits.torus gives the motion about it"
    )
