"""A Poincaré section: between its points and full states, and from one crossing to the next."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import (
    as_choice,
    as_count,
    as_flag,
    as_floats,
    as_number,
    as_positive,
    as_range,
    as_states,
    one_of,
)
from .._base._arrays import PLANAR, Bools, Floats, spatial
from .._base._memory import require_room
from .._base._records import OPTIONAL, Value
from .._engine._sweep import Checkpoint, spread
from .._formulas._formula import Formula
from .._formulas._sizes import formula_for, spatial_and_planar
from .._formulas._tracing import ANY_NUMBER, trace
from ..events import Plane, as_crossing, formula_of, surfaces
from ..models._for_kernels import field_of, potential, rates
from ..models._interface import Model, require
from ..models._offers import Feature, has_circling_sun, has_jacobi, has_two_bodies, offers, require_offer
from ..propagation import Hits, propagate
from ._any_surface import COMPONENTS, Surface, usual_coordinates
from ._return_map import ReturnMap

Window = tuple[float, float]

_IN_SPACE = ("x", "y", "z", "vx", "vy", "vz")
_TILT_DEG = 20.0  # of the usual starts in space: well out of the plane, and still much like the planar motion


@dataclass(frozen=True)
class Section(Value, kind="section"):
    """The states that cross a line, a plane in space, or any surface, with a given energy.

    In the planar problem, a point of the section x = constant is (y, vy), and one of y = constant is (x, vx). In space
    a point has four coordinates: (x, y, vx, vy) on z = constant, (x, z, vx, vz) on y = constant, and (y, z, vy, vz) on
    x = constant. The velocity across the section follows from the energy.

    Parameters
    ----------
    model : CR3BP, Hill, Elliptic, Bicircular or Perturbed
    x, y, z : float
        Give one, or a `surface`.
    spatial : bool, optional
        Take x or y = constant as a plane in space. A section of z is always one, and a `surface` never.
    surface : Event or callable
        Such as a `Periapsis`, a `Sphere` or a `Crossing`; or a function of `(t, state)` that is zero on the section.
    coordinates : (str, str), optional
        Those of a point of a `surface`: a position and a velocity, or ("x", "y"). The rest of the state is solved for.
        By default they are ("x", "y") if the function uses a velocity, and otherwise ("x", "vx") or ("y", "vy").
    where : callable, optional
        If two states of a `surface` have the same coordinates: a function of `(t, state)` that gives one number or
        several, all positive on the part that is meant.
    jacobi, energy : float
        Give one: the Jacobi constant, or the Hamiltonian, which a model that depends on time needs.
    direction : {+1, -1}
        The sign of the velocity across the line, or of the rate of the surface's function, unless its event
        gives one.
    time : float
        When the states are on the section, which places the Sun or is the true anomaly.

    Examples
    --------
    >>> import astro3b as a3
    >>> section = a3.Section(a3.CR3BP.of("earth", "moon"), z=0.0, jacobi=3.15)
    >>> print(section.names, f"vz = {section.states([0.5, 0.0, 0.0, 0.9])[5]:.4f}")
    ('x', 'y', 'vx', 'vy') vz = 0.4444
    """

    model: Model
    _: KW_ONLY
    x: float | None = None
    y: float | None = None
    jacobi: float | None = None
    energy: float | None = None
    direction: int = 1
    time: float = 0.0
    surface: Any = field(default=None, metadata=OPTIONAL)
    coordinates: tuple[str, str] | None = field(default=None, metadata=OPTIONAL)
    where: Any = field(default=None, metadata=OPTIONAL)
    z: float | None = field(default=None, metadata=OPTIONAL)
    spatial: bool | None = field(default=None, metadata=OPTIONAL)

    def __post_init__(self) -> None:
        require(self.model)
        place = one_of(x=self.x, y=self.y, z=self.z, **({} if self.surface is None else {"surface": self.surface}))
        self._check_dimension()
        for name, value in (place, one_of(jacobi=self.jacobi, energy=self.energy)):
            self._set(**{name: value if name == "surface" else as_number(value, name)})
        self._set(time=as_number(self.time, "time"))
        if self.direction not in (-1, 1):
            raise ValueError(f"direction must be +1 or -1, not {self.direction!r}")
        if self.jacobi is not None and not has_jacobi(self.model):
            cause = "depends on time" if not offers(self.model, Feature.STEADY) else "loses or gains energy"
            raise ValueError(f"a model that {cause} has no Jacobi constant; give energy=, its Hamiltonian")
        if self.surface is not None:
            self._check_surface()
        elif self.coordinates is not None or self.where is not None:
            raise ValueError("coordinates and where belong to a surface; a line of x or y has its own")

    def _check_dimension(self) -> None:
        """A planar section keeps None for `spatial`, so that it is saved as it was before there were others."""
        in_space = self.z is not None if self.spatial is None else as_flag(self.spatial, "spatial")
        if self.z is not None and not in_space:
            raise ValueError("a section of z is in space, so it cannot have spatial=False")
        if in_space and self.surface is not None:
            raise ValueError("a surface is a section of the planar motion; in space, give x, y or z")
        if not in_space:
            need = "Without z= or spatial=True, a section is of the motion in a plane"
            require_offer(self.model, Feature.INVARIANT_PLANE, need)
        self._set(spatial=in_space or None)

    def _check_surface(self) -> None:
        crossing = as_crossing(self.model, self.surface, 4)
        if (crossing.direction, self.direction) == (+1, -1):
            raise ValueError("the surface has direction=+1 and the section -1; give it in one place")
        function = formula_of(crossing, 4)
        given: Any = usual_coordinates(function) if self.coordinates is None else self.coordinates
        names = [as_choice(name, "coordinate", COMPONENTS) for name in ([given] if isinstance(given, str) else given)]
        if len({*names}) != 2 or len(names) != 2 or names[0] not in ("x", "y"):
            raise ValueError(f"coordinates must be x or y, and then another of x, y, vx and vy, not {names}")
        if function.components <= {*map(COMPONENTS.index, names)}:
            raise ValueError(f"{' and '.join(names)} cannot be the coordinates, since the surface ties them down")
        self._set(surface=crossing, direction=crossing.direction or self.direction, coordinates=tuple(names))
        if self.where is not None and not isinstance(self.where, Formula):
            formula = formula_for(spatial_and_planar(self.where, "where", ANY_NUMBER), 4, is_a_spacecraft=True)
            self._set(where=formula or self.where)
        if self.where is not None:
            self._set(where=trace(self.where, "where", 4, ANY_NUMBER))

    @property
    def _surface(self) -> Surface:
        first, second = map(COMPONENTS.index, self.names)
        function = formula_of(self.surface, 4)
        return Surface(self.model, function, self.where, self.direction, (first, second), self.hamiltonian, self.time)

    @property
    def plane(self) -> Plane:
        """The event of crossing this section's line or plane in its direction."""
        if self.surface is not None:
            raise ValueError("this needs a section that is a line of x or y; a surface has return maps and FTLE fields")
        axis, value = one_of(x=self.x, y=self.y, z=self.z)
        return Plane(axis, value, self.direction)

    @property
    def names(self) -> tuple[str, ...]:
        """The coordinates of a point."""
        if self.spatial:
            return tuple(name for name in _IN_SPACE if not name.endswith(self.plane.axis))
        return self.coordinates or (("y", "vy") if self.y is None else ("x", "vx"))

    @property
    def hamiltonian(self) -> float:
        return float(self.energy if self.energy is not None else -(self.jacobi or 0) / 2 - field_of(self.model).offset)

    def states(self, position: ArrayLike, velocity: ArrayLike | None = None) -> Floats:
        """Full states, of shape (..., 4) or in space (..., 6), with NaN where the energy forbids the point.

        Give the two coordinates as arrays that broadcast, or one array of points of shape (..., 2). In space, give
        points of shape (..., 4), or their positions and their velocities as two arrays of shape (..., 2).
        """
        if self.spatial:
            return self._states_in_space(self._points_in_space(position, velocity))
        if velocity is None:
            points = as_floats(position, "points")
            if points.shape[-1:] != (2,):
                raise ValueError(f"points must be {self.names} pairs, not of shape {points.shape}")
            position, velocity = points[..., 0], points[..., 1]
        q, v = as_floats(position, self.names[0]), as_floats(velocity, self.names[1])
        if self.surface is not None:
            pairs = np.stack(np.broadcast_arrays(q, v), axis=-1)
            return self._surface.states(pairs.reshape(-1, 2)).reshape(*pairs.shape[:-1], 4)
        along = self.along
        states = np.empty((*np.broadcast_shapes(q.shape, v.shape), 4))
        states[..., along], states[..., 1 - along], states[..., 2 + along] = q, self.plane.value, v
        square = self.square_speed(q) - v * v
        states[..., 3 - along] = self.direction * np.sqrt(abs(square))
        states[~((square >= 0) & (square < np.inf))] = np.nan
        return states

    def _points_in_space(self, position: ArrayLike, velocity: ArrayLike | None) -> Floats:
        if velocity is None:
            points = as_floats(position, "points")
            if points.shape[-1:] != (4,):
                raise ValueError(f"points must be rows of {self.names}, not of shape {points.shape}")
            return points
        halves = as_floats(position, "position"), as_floats(velocity, "velocity")
        if any(half.shape[-1:] != (2,) for half in halves):
            raise ValueError(f"in space, position must be {self.names[:2]} pairs, and velocity {self.names[2:]} pairs")
        return np.concatenate(np.broadcast_arrays(*halves), axis=-1)

    def _states_in_space(self, points: Floats) -> Floats:
        across = _IN_SPACE.index(self.plane.axis)
        states = np.zeros((*points.shape[:-1], 6))
        states[..., [_IN_SPACE.index(name) for name in self.names]] = points
        states[..., across] = self.plane.value
        square = self.square_speed(points[..., :2]) - (points[..., 2:] ** 2).sum(axis=-1)
        states[..., 3 + across] = self.direction * np.sqrt(abs(square))
        states[~((square >= 0) & (square < np.inf))] = np.nan
        return states

    def points(self, states: ArrayLike) -> Floats:
        """The section's coordinates of full states."""
        states = as_states(states)
        if self.spatial:
            return spatial(states)[..., [_IN_SPACE.index(name) for name in self.names]]
        planar = states if states.shape[-1] == 4 else states[..., PLANAR]
        return planar[..., [COMPONENTS.index(name) for name in self.names]]

    @spread
    def return_map(
        self,
        points: ArrayLike | None = None,
        *,
        returns: int = 500,
        count: int = 60,
        between: tuple[float, float] | None = None,
        duration: float | None = None,
        impacts: bool = False,
        tilt_deg: float | None = None,
        executor: Any = None,
        checkpoint: Checkpoint = None,
    ) -> ReturnMap:
        """Follow points of the section through their returns to it.

        Parameters
        ----------
        points : array_like, shape (n, 2) or in space (n, 4), optional
            By default `count` allowed points whose second coordinate is zero, spread over `between` or over the
            bounded, prograde motion. In space they move at right angles to their line, and `tilt_deg` out of the
            horizontal. On a section of z that line is y = 0, and vy is positive.
        returns : int
            On a surface, a crossing outside `where` counts, and its point is NaN.
        duration : float, optional
            The longest flight; by default 30 for each return.
        impacts : bool
            End a trajectory at a body's surface.
        tilt_deg : float, optional
            For the default points in space: between 0 and 90, and by default 20.
        executor, checkpoint
            As for `propagate`.
        """
        returns = as_count(returns, "returns")
        if tilt_deg is not None and not (self.spatial and points is None):
            raise ValueError("tilt_deg is for the default points of a section in space")
        if points is None:
            count = as_count(count, "count")
            require_room(100 * count * returns, f"{count:,} × {returns:,} returns", "map the section in parts")
            points = self._usual_starts(count, between, _TILT_DEG if tilt_deg is None else tilt_deg)
        starts = self.states(points).reshape(-1, 6 if self.spatial else 4)
        if np.isnan(starts).any():
            raise ValueError(f"points[{np.isnan(starts[:, 0]).argmax()}] is forbidden at that energy")
        require_room(100 * len(starts) * returns, f"{len(starts):,} × {returns:,} returns", "map the section in parts")
        crossing = replace(event_of(self), stop_after=returns)
        flight = propagate(
            self.model,
            starts,
            30.0 * returns if duration is None else as_positive(duration, "duration"),
            t0=self.time,
            events=[crossing, *(surfaces(self.model) if as_flag(impacts, "impacts") else [])],
            max_steps=10_000 * (returns + 100),
        )
        hits = flight.events[0]
        times = np.full((len(starts), returns + 1), np.nan)
        visits = np.full((*times.shape, len(self.names)), np.nan)
        visits[:, 0], times[:, 0] = self.points(starts), self.time
        kept = on_its_part(self, hits)
        places = hits.index[kept], hits.number[kept]
        visits[places], times[places] = self.points(hits.states[kept]), hits.times[kept]
        return ReturnMap(self, visits, times, flight.status)

    def _usual_starts(self, count: int, between: Window | None, tilt_deg: float) -> Floats:
        grid = np.linspace(*(self._bounded() if between is None else as_range(between, "between")), 20_000)
        allowed = grid[self._allows(grid)]
        if not len(allowed):
            raise ValueError(f"no point of {self.label} is allowed there at that energy")
        points = np.zeros((count, len(self.names)))
        points[:, 0] = allowed[((np.arange(count) + 0.5) * len(allowed) / count).astype(int)]
        if self.spatial:
            tilt = np.radians(as_number(tilt_deg, "tilt_deg"))
            if not 0 < tilt < np.pi / 2:
                raise ValueError(f"tilt_deg must be above 0 and below 90, not {tilt_deg:g}")
            # The last coordinate is vy on a section of z, and vz on the others.
            share = np.sin(tilt) if self.z is None else np.cos(tilt)
            points[:, 3] = share * np.sqrt(self.square_speed(points[:, :2]))
        return points

    @property
    def along(self) -> int:
        """The index of the position that is a point's first coordinate."""
        return int(self.plane.axis == "x")

    @property
    def label(self) -> str:
        """The line, the direction and the energy, in words."""
        energy = f"C = {self.jacobi:.9g}" if self.energy is None else f"H = {self.energy:.10g}"
        sun = f", θ = {self.model.sun_angle(self.time):.4g}" if has_circling_sun(self.model) else ""
        if self.surface is not None:
            return f"a surface of your own, {'rising' if self.direction > 0 else 'falling'}, {energy}{sun}"
        plane = self.plane
        place = f"{plane.axis} = {plane.value:.6g}{' in space' if self.spatial and self.z is None else ''}"
        return f"{place}, v{plane.axis} {'>' if self.direction > 0 else '<'} 0, {energy}{sun}"

    def square_speed(self, position: Floats) -> Floats:
        """The square of the speed that the energy gives at those positions; negative where they are forbidden.

        In space, a position is a pair: the first two coordinates of a point.
        """
        if self.spatial:
            places = np.full((position.size // 2, 3), self.plane.value)
            places[:, [_IN_SPACE.index(name) for name in self.names[:2]]] = position.reshape(-1, 2)
            return 2 * (self.hamiltonian - potential(self.model, places, self.time)).reshape(position.shape[:-1])
        places = np.zeros((position.size, 2))
        places[:, self.along], places[:, 1 - self.along] = position.ravel(), self.plane.value
        return 2 * (self.hamiltonian - potential(self.model, places, self.time)).reshape(position.shape)

    def _allows(self, positions: Floats) -> Bools:
        """Which have a state, with the second coordinate at zero."""
        if self.spatial:
            return self.square_speed(np.column_stack([positions, np.zeros_like(positions)])) > 0
        if self.surface is None:
            return self.square_speed(positions) > 0
        return np.isfinite(self.states(positions, 0.0)[:, 0])

    def _bounded(self) -> tuple[float, float]:
        """The stretch of the line inside L2 and L3; on y or z = constant, only where the motion is prograde."""
        model: Any = self.model
        right = model.libration_point(2)[0]
        if (self.y is None and self.z is None) or not has_two_bodies(model):
            return -right, right
        if self.direction > 0 or self.z is not None:
            return 0.1 - model.mu, right
        return model.libration_point(3)[0], -0.1 - model.mu


def event_of(section: Section) -> Any:
    """The event of crossing any section in its direction."""
    return replace(section.surface or section.plane, direction=section.direction)


def guessed_states(section: Section, points: Floats) -> Floats:
    """`section.states` of rows of points; but of two states of a surface with the same coordinates, either one."""
    if section.surface is None:
        return section.states(points)
    return section._surface.states(points, either=True)  # noqa: SLF001


def on_its_part(section: Section, hits: Hits) -> Bools:
    """Which occurrences of that event are points of the section: all, unless it has a `where`."""
    if section.surface is None:
        return np.ones(len(hits), bool)
    return section._surface.holds(hits.times, hits.states)  # noqa: SLF001


def as_window(section: Section, **ranges: Window | None) -> Floats | None:
    """The rows (low, high) of position and velocity, or None if no range is given. It checks `section` too."""
    if not isinstance(section, Section):
        raise TypeError(f"section must be a Section, such as Section(model, x=0.3, jacobi=3.17), not {section!r:.80}")
    if section.spatial:
        raise ValueError(
            f"FTLE fields and transit boundaries need a planar section, whose points have two coordinates, and "
            f"{section.label} has four. Give x or y without spatial=True; or, for FTLE in space, pass "
            "section.states(points) to lcs.ftle_at"
        )
    given = [name for name, value in ranges.items() if value is not None]
    if given and set(given) != set(section.names):
        wanted = " and ".join(section.names)
        place = "that surface" if section.surface else f"a section of {section.plane.axis}"
        raise ValueError(f"a window on {place} takes {wanted}, not {' and '.join(given)}")
    return np.array([as_range(ranges[name], name) for name in section.names]) if given else None


def tangents_of(section: Section, states: Floats) -> Floats:
    """∂state/∂coordinates, of shape (n, 4, 2). The velocity across a line keeps the energy."""
    if section.surface is not None:
        return section._surface.tangents(states)  # noqa: SLF001
    along = section.along
    force = rates(section.model, states * [1, 1, 0, 0], section.time)[:, 2 + along]
    basis = np.zeros((len(states), 4, 2))
    basis[:, along, 0] = basis[:, 2 + along, 1] = 1
    with np.errstate(divide="ignore", invalid="ignore"):
        basis[:, 3 - along] = np.column_stack([force, -states[:, 2 + along]]) / states[:, 3 - along, None]
    return basis
