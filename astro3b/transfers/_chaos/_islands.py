"""Where a chaotic transfer ends: in a KAM island, a region of regular orbits that circle the secondary for ever.

Islands are seen on the section y = 0 with vy > 0, and the last burn is made there.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..._base._arguments import as_choice, as_number
from ..._base._arrays import Bools, Floats
from ..._engine._status import Status
from ..._engine._sweep import cores
from ..._numerics._bisect import bisect
from ...events import Event, Periapsis, Sphere, surfaces
from ...models import CR3BP
from ...models._interface import require
from ...models._neck import neck_offset
from ...models._offers import PLAIN_CIRCULAR_PROBLEM
from ...propagation import Flight, propagate
from ...sections import Section

CAPTURE_DAYS = 3652.5
_LONG = 840.0  # time units: ten years of the Moon
_FIRST_SPELL, _QUICK_TRIAL = 15.0, 60.0  # the second is long enough for a search to go by
# On a torus, neighbours part in proportion to the time. Per time unit, they did by 40 to 300 times across the
# Moon's island, and by over 2,000 times only on orbits that later left. One neighbour shows a little less.
_MOST_SPREADING = 1500.0
# At the island's edge this gives the spreading over ten years to a tenth. At 1e-9 it is wrong by a factor of two.
_TOL = 1e-10
_NEIGHBOUR = 1e-8  # its distance: far above the difference of two such flights' errors, yet linear after a spell
_CLOUD_DOUBT = 0.004  # many states pass the quick trial but not ten years, and the nearest that does is this far off
# The last burns that are tried: from 0.2 to 150 m/s at the Moon.
_SIZES, _DIRECTIONS = np.geomspace(0.0002, 0.15, 35), np.linspace(0, 2 * np.pi, 12, endpoint=False)


def stay(model: CR3BP, states: Floats, duration: float, *events: Event, **options: Any) -> Flight:
    """Fly until they hit the secondary or get as far from it as L2."""
    bounds = [Sphere("secondary", neck_offset(model, 2), stop_after=1), *surfaces(model)]
    return propagate(model, states, duration, events=[*events, *bounds], tol=_TOL, **options)


def regular(model: CR3BP, states: Floats, duration: float = _QUICK_TRIAL) -> Bools:
    """Which stay, and spread only as on a torus. To stay is not enough: a chaotic orbit's fate hangs on rounding.

    Each is flown beside a neighbour, which costs far less than a transition matrix. They are judged after ever longer
    spells, since most chaotic orbits show it early, and after each the neighbour is brought back close.
    """
    rows = np.flatnonzero(np.isfinite(states).all(axis=1))
    ends, flown = states[rows], 0.0
    spread = np.tile([1.0, 0, 0, 0], (len(rows), 1))  # what a unit change of x, the most sensitive, has grown to
    while flown < duration and len(rows):
        spell = min(max(flown, _FIRST_SPELL), duration - flown)
        shrink = _NEIGHBOUR / abs(spread).max(axis=1, keepdims=True)
        flight = stay(model, np.vstack([ends, ends + shrink * spread]), spell)
        ends, neighbours = np.split(flight.state, 2)
        spread, flown = (neighbours - ends) / shrink, flown + spell
        both_stay = (flight.status == Status.FINISHED).reshape(2, -1).all(axis=0)
        kept = both_stay & (abs(spread).max(axis=1) < _MOST_SPREADING * flown)
        rows, ends, spread = rows[kept], ends[kept], spread[kept]
    return np.isin(np.arange(len(states)), rows)


def lunar_island(model: CR3BP, jacobi: float) -> tuple[float, float, float]:
    """The widest island of regular prograde orbits that crosses the x axis beyond the secondary.

    Parameters
    ----------
    model : CR3BP
    jacobi : float
        The Jacobi constant of the orbits.

    Returns
    -------
    inner_x, outer_x : float
        The island's two edges on the line y = 0.
    lowest_periapsis : float
        The least distance of its orbits from the secondary's centre, nondimensional.

    Raises
    ------
    ValueError
        If no regular prograde orbit was found at that energy.

    Examples
    --------
    >>> import astro3b as a3
    >>> inner_x, outer_x, lowest = a3.transfers.lunar_island(a3.CR3BP.of("earth", "moon"), jacobi=3.17948)
    >>> print(f"It begins at x = {inner_x:.2f}, and its lowest periapsis is {lowest:.2f}.")
    It begins at x = 1.06, and its lowest periapsis is 0.04.
    """
    require(model, PLAIN_CIRCULAR_PROBLEM, wanted="a CR3BP")
    return _widest_island(model, as_number(jacobi, "jacobi"))


@lru_cache(maxsize=4)
def _widest_island(model: CR3BP, jacobi: float) -> tuple[float, float, float]:
    centre = model.position("secondary")[0]
    x = centre + neck_offset(model, 2) * np.linspace(0.05, 0.95, 300)
    states = Section(model, y=0.0, jacobi=jacobi).states(x, 0.0)
    inside = regular(model, states, _LONG)
    runs = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
    if not len(runs):
        raise ValueError(f"no regular prograde orbit about the secondary was found at jacobi={jacobi:g}")
    first, after_last = runs[np.diff(runs).argmax()]
    periapses = stay(model, states[first:after_last], _LONG, Periapsis()).events[0].states
    lowest = np.hypot(periapses[:, 0] - centre, periapses[:, 1]).min()
    return float(x[first]), float(x[after_last - 1]), float(lowest)


def half_heights(model: CR3BP, jacobi: float, x: Floats, highest: float) -> Floats:
    """At each x, the greatest |vx| up to which all is regular; NaN if the axis is not. Islands are symmetric in vx."""

    section = Section(model, y=0.0, jacobi=jacobi)

    def side(points: Floats) -> Floats:
        return np.where(regular(model, section.states(points)), 1.0, -1.0)

    on_axis = np.column_stack([x, np.zeros(len(x))])
    inside = side(on_axis) > 0
    heights = np.full(len(x), np.nan)
    heights[inside] = bisect(side, on_axis[inside], on_axis[inside] + [0, highest], highest / 100)[0][:, 1]
    return heights


def _first_lasting(model: CR3BP, trials: Floats) -> Floats | None:
    """The first of these states that is regular for ten years."""
    likely = trials[regular(model, trials)][:8]  # enough to fill the lanes; a long flight of all would be wasted
    lasting = likely[regular(model, likely, CAPTURE_DAYS / model.time_days)]
    return lasting[0] if len(lasting) else None


@dataclass(frozen=True)
class AnyIsland:
    """The goal of entering any prograde island, at any energy. Shutting the neck is often the cheapest way."""

    model: CR3BP

    def gap(self, states: Floats) -> Floats:
        """An estimate of the burn that enters an island from states on the section."""
        to_cloud = self._regular_states.query(self._coordinates(states), workers=cores())[0] + _CLOUD_DOUBT
        # The cloud is too coarse for burns of a m/s, so an island at the state's own energy is measured more finely.
        x, _, vx, _ = states.T
        half_height = self._half_heights(np.column_stack([self.model.jacobi(states), x]))
        return np.fmin(to_cloud, np.maximum(abs(vx) - half_height, 0) + _SIZES[0])

    def enter(self, state: Floats, most: float) -> Floats | None:
        """The state after the smallest burn found, up to `most`, that leaves a regular orbit for ten years."""
        if _first_lasting(self.model, state[None]) is not None:
            return state
        for ring in np.split(_SIZES, 7):  # smallest first, since most of the cost is in flying the trials
            found = self._first_of(state, ring[ring <= most], _DIRECTIONS)
            if found is not None:
                # The smallest lies between this size and the one before, and between this direction's neighbours.
                _, _, x_part, y_part = found - state
                sizes = np.hypot(x_part, y_part) * np.geomspace(_SIZES[0] / _SIZES[1], 1, 5)
                finer = self._first_of(
                    state, sizes, np.arctan2(y_part, x_part) + np.linspace(-1, 1, 9) * _DIRECTIONS[1]
                )
                return found if finer is None else finer
        return None

    def _first_of(self, state: Floats, sizes: Floats, directions: Floats) -> Floats | None:
        trials = np.tile(state, (len(sizes) * len(directions), 1))
        trials[:, 2] += np.outer(sizes, np.cos(directions)).ravel()
        trials[:, 3] += np.outer(sizes, np.sin(directions)).ravel()
        return _first_lasting(self.model, trials[trials[:, 3] > 0])

    def energy_miss(self, jacobi: Floats) -> Floats:
        """How far these constants are from one at which islands are plenty: 0.01 beyond the shutting of the neck."""
        return np.maximum(self.model.libration_jacobi(1) + 0.01 - jacobi, 0)

    @cached_property
    def _regular_states(self) -> Any:
        """A tree of regular states on the section, over the energies near that of L1."""
        from scipy.spatial import KDTree

        model, size = self.model, neck_offset(self.model, 2)
        x, vx = 1 - model.mu + size * np.linspace(0.1, 0.8, 36)[:, None], size * np.linspace(0, 0.6, 8)
        levels = model.libration_jacobi(1) + size**2 * np.linspace(-0.6, 0.6, 9)
        states = np.vstack([Section(model, y=0.0, jacobi=each).states(x, vx).reshape(-1, 4) for each in levels])
        states = states[regular(model, states)]
        mirrored = states * [1, 1, -1, 1]
        # Many queries come from far outside the cloud, and with these settings they take half the time.
        options = {"leafsize": 32, "balanced_tree": False, "compact_nodes": False}
        return KDTree(self._coordinates(np.vstack([states, mirrored])), **options)

    @cached_property
    def _half_heights(self) -> Any:
        """From the Jacobi constant and x, the greatest |vx| in an island that lies on the axis; NaN without one."""
        from scipy.interpolate import RegularGridInterpolator

        model, size = self.model, neck_offset(self.model, 2)
        levels = model.libration_jacobi(1) + size**2 * np.linspace(-0.5, 0, 15)
        x = 1 - model.mu + size * np.linspace(0.05, 0.7, 70)
        heights = [half_heights(model, each, x, 0.2 * size) for each in levels]
        return RegularGridInterpolator((levels, x), np.array(heights), bounds_error=False)

    def _coordinates(self, states: Floats) -> Floats:
        """A burn cannot change x, and at a fixed energy vy changes six times as much as x, so x weighs more."""
        x, _, vx, vy = states.T
        return np.column_stack([6 * x, vx, vy])


@dataclass(frozen=True)
class OneIsland:
    """The paper's goal: to come within `_NEAR` of `lunar_island` on the section, and then enter it at its energy."""

    model: CR3BP
    jacobi: float

    _NEAR = 0.01
    _STEP = 0.0005  # in vx, between the states that are tried: half a m/s at the Moon

    def gap(self, states: Floats) -> Floats:
        """The burn that enters the island from states on the section; infinite if they are not near it."""
        x, _, vx, _ = states.T
        half_height = np.interp(x, *self._outline, left=np.nan, right=np.nan)
        nearest_vx = np.clip(vx, -half_height, half_height)
        near = abs(nearest_vx - vx) <= self._NEAR
        gaps = np.full(len(states), np.inf)
        gaps[near] = np.linalg.norm(self._section.states(x[near], nearest_vx[near]) - states[near], axis=1)
        return gaps

    def enter(self, state: Floats, most: float) -> Floats | None:
        """The state after the smallest burn found, up to `most`, that leaves an orbit of the island."""
        if not self.gap(state[None])[0] <= most:
            return None
        x, _, vx, _ = state
        trials = self._section.states(x, vx - np.sign(vx) * np.arange(0, self._NEAR, self._STEP))
        burns = np.linalg.norm(trials - state, axis=1)
        order = np.argsort(burns)
        return _first_lasting(self.model, trials[order[burns[order] <= most]])

    def energy_miss(self, jacobi: Floats) -> Floats:
        return abs(jacobi - self.jacobi)

    @property
    def _section(self) -> Section:
        return Section(self.model, y=0.0, jacobi=self.jacobi)

    @cached_property
    def _outline(self) -> tuple[Floats, Floats]:
        """Values of x across the island, and the greatest |vx| in it at each."""
        left, right, _ = lunar_island(self.model, self.jacobi)
        x = np.linspace(left, right, 40)
        return x, half_heights(self.model, self.jacobi, x, right - left)


Goal = AnyIsland | OneIsland


def goal_of(name: str, model: CR3BP, jacobi: float) -> Goal:
    return _goal(as_choice(name, "goal", ("any", "island")), model, jacobi)


@lru_cache(maxsize=4)
def _goal(name: str, model: CR3BP, jacobi: float) -> Goal:
    return AnyIsland(model) if name == "any" else OneIsland(model, jacobi)
