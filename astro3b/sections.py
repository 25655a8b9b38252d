"""Poincaré sections at a fixed energy, their return maps, and the section of periapses."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._any_surface import COMPONENTS, Surface, usual_coordinates
from ._base._arguments import (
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
from ._base._arrays import PLANAR, Bools, Floats, Ints, velocities
from ._base._memory import require_room
from ._base._records import OPTIONAL, Result, Value, rows_of
from ._engine._status import tally
from ._engine._sweep import Checkpoint, spread
from ._formulas._formula import Formula
from ._formulas._sizes import formula_for, spatial_and_planar
from ._formulas._tracing import ANY_NUMBER, trace
from .events import Plane, as_crossing, formula_of, surfaces
from .models import CR3BP, Hill, Perturbed
from .models._for_kernels import field_of, potential, rates
from .models._interface import Model, require
from .models._offers import Feature, has_circling_sun, has_jacobi, has_two_bodies, offers, require_offer
from .propagation import propagate

__all__ = ["ReturnMap", "Section", "periapsis_states"]

Window = tuple[float, float]


@dataclass(frozen=True)
class Section(Value, kind="section"):
    """The planar states that cross a line, or any surface, with a given energy.

    A point of the section x = constant is (y, vy), and one of y = constant is (x, vx). The other velocity
    follows from the energy.

    Parameters
    ----------
    model : CR3BP, Hill, Elliptic, Bicircular or Perturbed
    x, y : float
        Give one, or a `surface`.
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

    def __post_init__(self) -> None:
        require(self.model)
        require_offer(self.model, Feature.INVARIANT_PLANE, "A section is of the motion in a plane")
        place = one_of(x=self.x, y=self.y, **({} if self.surface is None else {"surface": self.surface}))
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
        """The event of crossing this section's line in its direction."""
        if self.surface is not None:
            raise ValueError("this needs a section that is a line of x or y; a surface has return maps and FTLE fields")
        axis, value = one_of(x=self.x, y=self.y)
        return Plane(axis, value, self.direction)

    @property
    def names(self) -> tuple[str, str]:
        """The coordinates of a point."""
        return self.coordinates or (("y", "vy") if self.y is None else ("x", "vx"))

    @property
    def hamiltonian(self) -> float:
        return float(self.energy if self.energy is not None else -(self.jacobi or 0) / 2 - field_of(self.model).offset)

    def states(self, position: ArrayLike, velocity: ArrayLike | None = None) -> Floats:
        """Full states, of shape (..., 4), with NaN where the energy forbids the point.

        Give the two coordinates as arrays that broadcast, or one array of points of shape (..., 2).
        """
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

    def points(self, states: ArrayLike) -> Floats:
        """The section's coordinates of full states."""
        states = as_states(states)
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
        executor: Any = None,
        checkpoint: Checkpoint = None,
    ) -> "ReturnMap":
        """Follow points of the section through their returns to it.

        Parameters
        ----------
        points : array_like, shape (n, 2), optional
            By default `count` allowed points whose second coordinate is zero, spread over `between` or over the
            bounded, prograde motion.
        returns : int
            On a surface, a crossing outside `where` counts, and its point is NaN.
        duration : float, optional
            The longest flight; by default 30 for each return.
        impacts : bool
            End a trajectory at a body's surface.
        executor, checkpoint
            As for `propagate`.
        """
        returns = as_count(returns, "returns")
        if points is None:
            grid = np.linspace(*(self._bounded() if between is None else as_range(between, "between")), 20_000)
            allowed = grid[self._allows(grid)]
            if not len(allowed):
                raise ValueError(f"no point of {self.label} is allowed there at that energy")
            count = as_count(count, "count")
            require_room(100 * count * returns, f"{count:,} × {returns:,} returns", "map the section in parts")
            points = np.column_stack(
                [allowed[((np.arange(count) + 0.5) * len(allowed) / count).astype(int)], [0] * count]
            )
        starts = self.states(points).reshape(-1, 4)
        if np.isnan(starts).any():
            raise ValueError(f"points[{np.isnan(starts[:, 0]).argmax()}] is forbidden at that energy")
        require_room(100 * len(starts) * returns, f"{len(starts):,} × {returns:,} returns", "map the section in parts")
        crossing = replace(self.surface or self.plane, direction=self.direction, stop_after=returns)
        flight = propagate(
            self.model,
            starts,
            30.0 * returns if duration is None else as_positive(duration, "duration"),
            t0=self.time,
            events=[crossing, *(surfaces(self.model) if as_flag(impacts, "impacts") else [])],
            max_steps=10_000 * (returns + 100),
        )
        hits = flight.events[0]
        visits, times = np.full((len(starts), returns + 1, 2), np.nan), np.full((len(starts), returns + 1), np.nan)
        visits[:, 0], times[:, 0] = self.points(starts), self.time
        kept = slice(None) if self.surface is None else self._surface.holds(hits.times, hits.states)
        places = hits.index[kept], hits.number[kept]
        visits[places], times[places] = self.points(hits.states[kept]), hits.times[kept]
        return ReturnMap(self, visits, times, flight.status)

    @property
    def along(self) -> int:
        """The index of the position that varies along the section."""
        return int(self.plane.axis == "x")

    @property
    def label(self) -> str:
        """The line, the direction and the energy, in words."""
        energy = f"C = {self.jacobi:.9g}" if self.energy is None else f"H = {self.energy:.10g}"
        sun = f", θ = {self.model.sun_angle(self.time):.4g}" if has_circling_sun(self.model) else ""
        if self.surface is not None:
            return f"a surface of your own, {'rising' if self.direction > 0 else 'falling'}, {energy}{sun}"
        plane = self.plane
        return f"{plane.axis} = {plane.value:.6g}, v{plane.axis} {'>' if self.direction > 0 else '<'} 0, {energy}{sun}"

    def square_speed(self, position: Floats) -> Floats:
        """The square of the speed that the energy gives at those positions; negative where they are forbidden."""
        places = np.zeros((position.size, 2))
        places[:, self.along], places[:, 1 - self.along] = position.ravel(), self.plane.value
        return 2 * (self.hamiltonian - potential(self.model, places, self.time)).reshape(position.shape)

    def _allows(self, positions: Floats) -> Bools:
        """Which have a state, with the second coordinate at zero."""
        if self.surface is None:
            return self.square_speed(positions) > 0
        return np.isfinite(self.states(positions, 0.0)[:, 0])

    def _bounded(self) -> tuple[float, float]:
        """The stretch of the line inside L2 and L3; on y = constant, only where the motion is prograde."""
        model: Any = self.model
        right = model.libration_point(2)[0]
        if self.y is None or not has_two_bodies(model):
            return -right, right
        return (0.1 - model.mu, right) if self.direction > 0 else (model.libration_point(3)[0], -0.1 - model.mu)


@dataclass(frozen=True, eq=False, repr=False)
class ReturnMap(Result, kind="return_map"):
    """Successive crossings of a section.

    Attributes
    ----------
    points : ndarray, shape (n, returns + 1, 2)
        Each start and its returns, with NaN after the last.
    times : ndarray, shape (n, returns + 1)
    status : ndarray, shape (n,)
        `Status.EVENT` where every return was made.
    """

    section: Section
    points: Floats
    times: Floats
    status: Ints

    @property
    def model(self) -> Model:
        return self.section.model

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each start and each return."""
        trajectory, crossing = np.nonzero(np.isfinite(self.times))
        place = dict(zip(self.section.names, self.points[trajectory, crossing].T, strict=True))
        return rows_of(
            {"trajectory": trajectory + 1, "return": crossing, "time": self.times[trajectory, crossing], **place}
        )

    def _summary(self) -> dict[str, str]:
        returns = f"{np.isfinite(self.times[:, 1:]).sum():,} from {len(self.times)} starts"
        return {
            "model": repr(self.model),
            "section": self.section.label,
            "returns": returns,
            "status": tally(self.status),
        }


def as_window(section: Section, **ranges: Window | None) -> Floats | None:
    """The rows (low, high) of position and velocity, or None if no range is given. It checks `section` too."""
    if not isinstance(section, Section):
        raise TypeError(f"section must be a Section, such as Section(model, x=0.3, jacobi=3.17), not {section!r:.80}")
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


def periapsis_states(
    model: CR3BP | Hill | Perturbed,
    x: ArrayLike,
    y: ArrayLike,
    jacobi: float,
    *,
    body: str = "secondary",
    prograde: bool = True,
) -> Floats:
    """The planar states that have a periapsis about a body at the given positions.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    x, y : array_like
        The positions in the rotating frame. They are broadcast against each other.
    jacobi : float
        The Jacobi constant, which gives the speed.
    body : str
        The body, by its name or its role.
    prograde : bool
        The sense of rotation in the rotating frame.

    Returns
    -------
    ndarray, shape (..., 4)
        It holds NaN where the position is forbidden, and where the apsis would be an apoapsis.

    Examples
    --------
    The second position is forbidden at this energy.

    >>> import astro3b as a3
    >>> states = a3.sections.periapsis_states(a3.CR3BP.of("earth", "moon"), x=1.0, y=[0.0, 0.3], jacobi=3.17)
    >>> print([f"{vy:.4f}" for vy in states[:, 3]])
    ['1.3349', 'nan']
    """
    require(model, Feature.JACOBI_INTEGRAL, wanted="a CR3BP or a Hill, whose Jacobi constant gives the speed")
    x, y = np.broadcast_arrays(as_floats(x, "x"), as_floats(y, "y"))
    states = np.column_stack([x.ravel(), y.ravel(), np.zeros((x.size, 2))])
    offset = states[:, :2] - model.position(body)[:2]
    with np.errstate(invalid="ignore", divide="ignore"):
        square = model.jacobi(states) - as_number(jacobi, "jacobi")
        rate = np.sqrt(square) / np.hypot(*offset.T) * (1 if as_flag(prograde, "prograde") else -1)
        states[:, 2], states[:, 3] = -rate * offset[:, 1], rate * offset[:, 0]
        bend = square + (offset * velocities(rates(model, states))).sum(axis=1)
    states[~(bend > 0)] = np.nan
    return states.reshape(*x.shape, 4)
