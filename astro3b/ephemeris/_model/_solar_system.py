"""The solar system on real dates, as a model that `propagate` takes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._base._arguments import as_choice, as_floats
from ..._base._arrays import Floats
from ..._base._records import OPTIONAL
from ..._formulas._formula import Formula
from ..._formulas._tracing import is_traced, parameters_at
from ...bodies import BODIES, Body, at_the_centre, body
from ...models._field import THIRD_BODY, Field, FortranAdditions, FortranProblem
from ...models._interface import Model, pair
from ...models._offers import Feature
from ._centres import EARTH, EARTH_MOON_BARYCENTRE, MOON, is_known, number_of, point_in_model
from ._dates import as_date, is_one_date, to_dates, to_seconds
from ._drift import warn_of_drift
from ._forces import Forces, ForceTable, OwnForce, as_forces
from ._forces._own import components_of
from ._spk import as_files, paths_of
from ._table import EphemerisTable

# With their moons, from the comments of de440.bsp.
_SYSTEM_GM = {4: 42828.375816, 5: 126712764.1, 6: 37940584.8418, 7: 5794556.4, 8: 6836527.10058, 9: 975.5}


@dataclass(frozen=True, repr=False)
class Ephemeris(Model, kind="ephemeris"):
    """Bodies that move as a JPL ephemeris says. `Ephemeris.of` builds the usual ones.

    States are relative to the first body, on ICRF axes, and nondimensional: see `from_km`. Time 0 is the epoch.

    Parameters
    ----------
    epoch : str or datetime
        Such as "2027-01-01" or "2027-01-01T12:00:00 TDB". Without a time scale it is UTC.
    bodies : sequence of str or Body
        Every body that attracts, from the centre on.
    file : path or list of paths, optional
        SPK files; by default DE440. At each time the last segment that covers a body counts, as in SPICE.
    length_km, time_s : float, optional
        By default the units of the Earth and the Moon.
    primary, secondary : optional
        The two bodies that define the rotating frame. With "earth+moon" that frame follows their barycentre, while
        "secondary" in events and as a centre is the Earth.
    forces : optional
        What acts beside point masses, as `with_forces` sets it.
    """

    epoch: str
    bodies: tuple[Body, ...]
    file: str | tuple[str, ...] | None = None
    forces: Forces | None = field(default=None, kw_only=True, metadata=OPTIONAL)

    dated: ClassVar[bool] = True
    _features = Feature.REAL_DATES
    _field: ClassVar[Field] = Field(linear_x=0.0, linear_y=0.0, perturber_distance=0.0)  # the table replaces it

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.length_km is None:
            self._set(**{name: pair("earth", "moon", None)[1][name] for name in ("length_km", "time_s")})
        bodies = tuple(map(body, [self.bodies] if isinstance(self.bodies, str) else self.bodies))
        names = [name for each in bodies for name in each.name.lower().split("+")]
        if len(bodies) < 2 or len(set(names)) < len(names):
            raise ValueError(f"an ephemeris needs two bodies or more, each once, not {', '.join(names) or 'none'}")
        self._set(epoch=as_date(self.epoch), bodies=_with_their_moons(bodies), file=as_files(self.file))

    @classmethod
    def of(
        cls,
        primary: str | Body,
        secondary: str | Body,
        epoch: Any,
        *,
        planets: Iterable[str | Body] = (),
        centre: str = "primary",
        file: Any = None,
        distance_km: float | None = None,
        gravity: Mapping[str, Any] | None = None,
        sunlight_m2_kg: float = 0.0,
        force: OwnForce | None = None,
        switch_times: Any = (),
    ) -> Self:
        """Two bodies with the units of their `CR3BP`, the Sun, the Moon wherever the Earth is, and `planets`.

        `centre` is "primary", "secondary" or the name of any of them. The last four are as for `with_forces`.

        Warns
        -----
        UserWarning
            If the centre is not the secondary, and the model lacks so much of what moves the secondary that a flight
            beside it would drift by kilometres in a day.
        """
        system = pair(primary, secondary, distance_km)[1]
        named = {each.name.lower(): each for each in (system["primary"], at_the_centre(system["secondary"]))}
        roles = dict(zip(("primary", "secondary"), named, strict=True))
        for each in map(body, ["sun", *([planets] if isinstance(planets, str | Body) else planets)]):
            named.setdefault(each.name.lower(), each)
        if "earth" in named:
            named.setdefault("moon", BODIES["moon"])
        centre = as_choice(centre, "centre", [*roles, *named])
        ordered = (named.pop(roles.get(centre, centre)), *named.values())
        # A design that was loaded has copies of the built-in bodies.
        listed = tuple(BODIES[each.name] if each in BODIES.values() else each for each in ordered)
        model = cls(epoch, listed, file, **system)
        table_of(model).cover(0.0, 0.0)
        model = model.with_forces(gravity, sunlight_m2_kg, force, switch_times)
        warn_of_drift(model, table_of(model))
        return model

    def with_forces(
        self,
        gravity: Mapping[str, Any] | None = None,
        sunlight_m2_kg: float = 0.0,
        force: OwnForce | None = None,
        switch_times: Any = (),
    ) -> Self:
        """The same bodies with these forces in place of any others; with none, as point masses.

        Parameters
        ----------
        gravity : dict, optional
            For each body, the degree of its harmonics, or a file of them, or both as a pair, or a `Gravity`.
        sunlight_m2_kg : float
            The reflectivity coefficient times area over mass, for a sphere. Every body casts a shadow.
        force : function, optional
            `force(t, state)` gives an acceleration in the model's units and on its axes. It is traced, as that of
            `Perturbed` is, and may ask for `model.position("sun", t)`, which answers for the model that is flown. One
            that cannot be traced takes times of shape (n,) and states of shape (n, 6), and gives shape (n, 3). It
            must be smooth, apart from at `switch_times`.
        switch_times : list of times or dates, optional
            When `force` starts, stops or jumps. Steps end there. Without them a step, which can last days, may pass
            over a short burn and never see it.

        Examples
        --------
        >>> model = Ephemeris.of("earth", "moon", "2027-01-01")
        >>> on, off = model.time_of(["2027-01-02T00:00", "2027-01-02T00:10"])
        >>> def burn(times, states):
        ...     return np.outer((on <= times) & (times < off), [0.0, 0.0, 5.0])
        >>> len(model.with_forces(force=burn, switch_times=[on, off]).forces.switch_times)
        2
        """
        switches = self._as_times(switch_times)
        model = replace(self, forces=as_forces(self, gravity, sunlight_m2_kg, force, switches))
        if model.forces:
            model.derivative(np.full(6, 0.1))  # so that a wrong file, degree, date or function is named at once
        return model

    def _as_times(self, given: Any) -> Floats:
        """From one time or date, or a list of them. A number is a time of the model."""
        if given is None:
            return np.empty(0)
        listed = [given] if is_one_date(given) else list(given)
        times: list[Any] = [each if isinstance(each, Real) else self.time_of(each) for each in listed]
        return as_floats(times, "switch_times").ravel()

    @property
    def _fortran_problem(self) -> FortranProblem:
        return FortranProblem(5 if self.forces else 4)

    @property
    def centre(self) -> str:
        """The name of the body at the origin."""
        return self.bodies[0].name.lower()

    def time_of(self, date: Any) -> Any:
        """The model's time at a date, or an array of times for a list of dates."""
        if not is_one_date(date):
            return np.array([self.time_of(each) for each in date], float)
        return (to_seconds(as_date(date, "date")) - self._epoch_s) / self.units.time_s

    def date(self, time: ArrayLike) -> Any:
        """The date at a time of the model, to the millisecond, on the epoch's time scale; or a list of dates."""
        dates = [f"{each} {self.time_scale}" for each in to_dates(self.seconds(time).ravel(), self.time_scale, 3)]
        return dates if np.ndim(time) else dates[0]

    def state(self, body: str, time: ArrayLike = 0.0) -> Floats:
        """A body's position and velocity: shape (6,), or (n, 6) for n times. "earth+moon" is their barycentre."""
        if is_traced(time):
            return self._traced_state(body, time)
        times = as_floats(time, "time")
        return motion_of(self, body, times.ravel())[:, :2].reshape(*times.shape, 6)

    def derivative(self, states: ArrayLike, time: ArrayLike = 0.0) -> Floats:
        """The equations of motion: velocities and accelerations, in the shape of `states`."""
        return self._evaluate(self._rates, states, time)

    def hamiltonian(self, states: ArrayLike, time: ArrayLike = 0.0) -> Any:
        """Not defined here."""
        raise TypeError("an Ephemeris has no Hamiltonian; take states to a CR3BP with ephemeris.to_rotating")

    @property
    def hill_radius(self) -> float:
        """(μ/3)^⅓ of the primary and the secondary, at the distance of their CR3BP."""
        return (self.mass("secondary") / (3 * (self.mass("primary") + self.mass("secondary")))) ** (1 / 3)

    def _rates(self, states: Floats, times: Floats) -> Floats:
        _require_spatial(states.shape[1])
        if self.forces:
            times = np.broadcast_to(times, len(states))
            accelerations = self._force_table.accelerations(times, states)
            if self.forces.own:
                accelerations += self.forces.own_at(self, times, states)
            return np.hstack([states[:, 3:], accelerations])
        places = self._ephemeris_table.motion(times)[:, :, 0]
        pull = np.zeros((len(states), 3))
        for offsets in (states[:, :3] - places, places[1:]):  # the direct terms, then the centre's acceleration
            cubes = (offsets * offsets).sum(axis=2, keepdims=True) ** 1.5
            pull -= np.tensordot(self._ephemeris_table.masses[-len(offsets) :], offsets / cubes, 1)
        return np.hstack([states[:, 3:], pull])

    def _ephemeris_window(self, starts: Floats, durations: Floats, size: int, force_table: bool) -> Floats:
        _require_spatial(size)
        ends = starts + durations
        source = self._force_table if self.forces or force_table else self._ephemeris_table
        if not ends.size:
            return source.window(0.0, 0.0)
        return source.window(min(starts.min(), ends.min()), max(starts.max(), ends.max()))

    def _traced_state(self, body: str, time: Any) -> Any:
        """In a formula, a body's state is six parameters, which the model that is flown supplies.

        So it has the centre, the epoch and the units of the state beside it, also in the model of a transition.
        """
        rows = self._rows(body)
        masses = self._ephemeris_table.masses[rows]
        states = [parameters_at(time, components_of(self.bodies[row].name.lower())) for row in rows]
        return sum(state * (mass / masses.sum()) for state, mass in zip(states, masses, strict=True))

    def _body_parameters(self, formulas: tuple[Formula, ...]) -> tuple[str, ...]:
        names = tuple(name for body in self._roles for name in components_of(body))
        used = {name for formula in formulas for name in formula.parameters}
        for name in used - {*names}:
            raise ValueError(f"a function of your own asks for {name.rpartition(' ')[0]!r}, which {self!r} lacks")
        return names if used else ()

    @property
    def _fortran_additions(self) -> FortranAdditions:
        return FortranAdditions(self.forces.as_data(self).own if self.forces and self.forces.own else None)

    def _stored(self) -> Self:
        return replace(self, forces=self.forces.as_data(self)) if self.forces and self.forces.is_called else self

    @cached_property
    def _force_table(self) -> ForceTable:
        return ForceTable(self.forces or Forces((), 0.0), self.bodies, self._ephemeris_table)

    @cached_property
    def _epoch_s(self) -> float:
        return to_seconds(self.epoch)

    @property
    def time_scale(self) -> str:
        """That of the epoch, and of the dates that the model prints: "UTC", "TAI", "TT" or "TDB"."""
        return self.epoch.split()[1]

    def seconds(self, times: ArrayLike) -> Floats:
        """Times of the model as seconds of TDB from J2000, which SPICE calls ephemeris time."""
        return self._epoch_s + as_floats(times, "time") * self.units.time_s

    @cached_property
    def _ephemeris_table(self) -> EphemerisTable:
        return EphemerisTable(
            self.file, self._points, [each.gm_km3_s2 for each in self.bodies], self._epoch_s, self.units
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_ephemeris_table", "_force_table")}

    @cached_property
    def _roles(self) -> dict[str, int]:  # type: ignore[override]
        return {each.name.lower(): THIRD_BODY + i for i, each in enumerate(self.bodies)}

    @cached_property
    def _numbers(self) -> dict[str, int]:
        pair_of_bodies = {"primary": self.primary, "secondary": self.secondary}
        two = {role: known.name.lower() for role, known in pair_of_bodies.items() if known}
        if self.secondary and two["secondary"] not in self._roles:
            two["secondary"] = at_the_centre(self.secondary).name.lower()
        return self._roles | {role: self._roles[name] for role, name in two.items() if name in self._roles}

    def mass(self, body: str) -> float:
        """A body's nondimensional GM."""
        return self._ephemeris_table.masses[self._rows(body)].sum()

    def _rows(self, body: str) -> list[int]:
        """The places in `bodies` of what a name means: one body, or the Earth and the Moon for their barycentre."""
        if isinstance(body, str) and not self.has(body) and is_known(body):
            number = number_of(body)
            if number in self._points:
                return [self._points.index(number)]
            if number == EARTH_MOON_BARYCENTRE and {EARTH, MOON} <= set(self._points):
                return [self._points.index(EARTH), self._points.index(MOON)]
        return [self._number(body) - THIRD_BODY]

    @cached_property
    def _points(self) -> list[int]:
        """NAIF's number for the point at which each body stands."""
        return [point_in_model(each, self.bodies) for each in self.bodies]

    def _body(self, number: int) -> Body:
        return self.bodies[number - THIRD_BODY]

    def __repr__(self) -> str:
        others = ", ".join(each.title for each in self.bodies[1:])
        source = " and ".join(path.name for path in paths_of(self.file)) if self.file else "DE440"
        return f"Ephemeris({source} from {self.epoch}, about {self.bodies[0].title}, with {others}{self.forces or ''})"


def table_of(model: Ephemeris) -> EphemerisTable:
    """The motions of its bodies."""
    return model._ephemeris_table  # noqa: SLF001


def motion_of(model: Ephemeris, body: str, times: Floats) -> Floats:
    """Positions, velocities and accelerations of a body, or of the barycentre "earth+moon": shape (n, 3, 3)."""
    rows, table = model._rows(body), table_of(model)  # noqa: SLF001
    if len(rows) == 1:
        return table.motion(times)[rows[0]]
    return np.tensordot(table.masses[rows] / table.masses[rows].sum(), table.motion(times)[rows], 1)


def members_of(model: Ephemeris, body: str) -> Floats:
    """For each of the model's bodies, 1 if it is that body or a part of that barycentre, and otherwise 0."""
    members = np.zeros(len(model.bodies))
    members[list(model._rows(body))] = 1  # noqa: SLF001
    return members


def point_of(model: Ephemeris, body: str) -> int:
    """NAIF's number for where the model has a body: Jupiter alone, for one, is at its system's barycentre."""
    rows = model._rows(body)  # noqa: SLF001
    return EARTH_MOON_BARYCENTRE if len(rows) > 1 else point_in_model(model.bodies[rows[0]], model.bodies)


def with_table(model: Ephemeris, table: EphemerisTable) -> Ephemeris:
    """A new model, whose bodies will now move as that table says."""
    vars(model)["_ephemeris_table"] = table
    return model


def _with_their_moons(bodies: tuple[Body, ...]) -> tuple[Body, ...]:
    """A built-in planet without any of its moons stands at its system's barycentre, and so has the system's mass."""
    built_in = [any(each is known for known in BODIES.values()) for each in bodies]
    return tuple(
        replace(each, gm_km3_s2=_SYSTEM_GM.get(point_in_model(each, bodies), each.gm_km3_s2)) if ours else each
        for each, ours in zip(bodies, built_in, strict=True)
    )


def _require_spatial(size: int) -> None:
    if size != 6:
        raise ValueError("an Ephemeris takes states of six components; ephemeris.from_rotating makes them")
