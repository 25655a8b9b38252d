"""A trajectory on real dates."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base._arrays import norms, positions, velocities
from .._base._records import OPTIONAL
from .._dated_path import DatedPath
from ..frames import on_axes
from ..transfers import Burn, Flyby, Parking, Spacecraft, SwitchingFunction
from ..transfers._burns import with_vectors
from ..transfers._flybys import flybys_along
from ..transfers._trajectory import BaseTrajectory, verification
from ..transfers._verification import miss_of_parking
from . import _joining
from ._coast import Coast
from ._model._forces._orientation import equator_of


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(BaseTrajectory, DatedPath, kind="trajectory"):
    """A design carried into an ephemeris. Calling it with the model's times gives the states then.

    Attributes
    ----------
    legs : tuple of Coast
        The coasts between its burns.
    burns : tuple of Burn
    start, end : str
        Its first and last dates.
    start_state, end_state : ndarray, shape (6,)
        Before the first burn and after the last.
    start_orbit, end_orbit : Trajectory or None
        For a transfer from or to a periodic orbit: that orbit's counterpart on these dates, on which the end lies.
        For a rendezvous: the other spacecraft's trajectory.
    start_parking, end_parking : Parking or None
        For a transfer from or to a parking orbit: that orbit, to which `verify` holds the end.
    flybys : tuple of Flyby
        A transfer's hyperbolic passes of a moon or a planet, each with its day and altitude.
    revolutions : float or None
        For an orbit: how many periods of its design it lasts.
    active_limits : tuple of str, or None
        For a transfer: the limits on which it lies, such as "max_days=30".
    arrival_day : float or None
        For a transfer that is followed by a stay: the day on which that begins.
    spacecraft, switching, gravity_loss_mps
        As for `transfers.Transfer`.
    """

    name: str
    start: str
    end: str
    legs: tuple[Coast, ...]
    burns: tuple[Burn, ...]
    _facts: tuple[tuple[str, float], ...]
    start_state: Any = None
    end_state: Any = None
    start_orbit: "Trajectory | None" = None
    end_orbit: "Trajectory | None" = None
    start_parking: Parking | None = field(default=None, metadata=OPTIONAL)
    end_parking: Parking | None = field(default=None, metadata=OPTIONAL)
    flybys: tuple[Flyby, ...] | None = field(default=None, metadata=OPTIONAL)
    revolutions: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    active_limits: tuple[str, ...] | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    spacecraft: Spacecraft | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    switching: SwitchingFunction | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    gravity_loss_mps: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    arrival_day: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)

    _typed_facts = ("revolutions", "gravity_loss_mps")
    _redundant = (*_typed_facts, "flybys", "active_limits")

    def __post_init__(self) -> None:
        """What a file of an earlier release leaves out follows from the legs, if the ephemeris is at hand."""
        self._read_facts()
        with suppress(ImportError, OSError):
            self._set(burns=with_vectors(self.burns, self.legs, self.end_state))
            if self.flybys is None:
                passes = flybys_along(self.legs) if self.revolutions is None else []
                self._set(flybys=tuple(each.place for each in passes))
        self._complete_ends()

    @property
    def arrival(self) -> str:
        """The date on which the transfer ends and any stay begins."""
        return self.end if self.arrival_day is None else self.model.date(self._time_on(self.arrival_day))

    @property
    def transfer(self) -> "Trajectory":
        """Up to the arrival, with the burn there."""
        return self if self.arrival_day is None else with_gaps(_joining.before_the_stay(self))

    @cached_property
    def stay(self) -> "Trajectory | None":
        """From the arrival on; None if it has no stay."""
        return None if self.arrival_day is None else with_gaps(_joining.the_stay(self))

    def during(self, first: Any = None, last: Any = None) -> "Trajectory":
        """The part between two dates.

        Parameters
        ----------
        first, last : str or datetime, optional
            By default its own start and end. A burn at the very instant of a cut is left out.

        Returns
        -------
        Trajectory

        Examples
        --------
        >>> import astro3b as a3
        >>> dro = a3.orbits.dro(a3.CR3BP.of("earth", "moon"), period_days=10)
        >>> real = a3.ephemeris.transition(dro, "2027-03-01", days=5)
        >>> print(f"{real.during('2027-03-02', '2027-03-04').flight_days:.1f} days")
        2.0 days
        """
        times = [
            end if date is None else self.model.time_of(date)
            for date, end in zip((first, last), self.time_span, strict=True)
        ]
        self._require_within(np.array(times))
        return with_gaps(_joining.part(self, *times))

    def join(self, later: "Trajectory") -> "Trajectory":
        """This trajectory and then another, as one.

        They are joined at this one's end, or else at the other's start. Each keeps its own model and forces.

        Parameters
        ----------
        later : Trajectory

        Returns
        -------
        Trajectory

        Raises
        ------
        ValueError
            If they do not meet to within 1 km and 1 cm/s. The message gives the gap.

        Examples
        --------
        >>> import astro3b as a3
        >>> dro = a3.orbits.dro(a3.CR3BP.of("earth", "moon"), period_days=10)
        >>> real = a3.ephemeris.transition(dro, "2027-03-01", days=5)
        >>> whole = real.during(last="2027-03-03").join(real.during("2027-03-03"))
        >>> print(f"{whole.flight_days:.1f} days in {len(whole.legs)} legs")
        5.0 days in 2 legs
        """
        if not isinstance(later, Trajectory):
            raise TypeError(f"only a dated Trajectory can be joined on, not a value of the type {type(later).__name__}")
        return with_gaps(_joining.joined(self, later))

    def _time_on(self, day: float) -> float:
        return self.time_span[0] + day / self.model.time_days

    def _miss_of_end(self, side: int) -> tuple[float, float]:
        """With a stay, the end that is meant is the arrival."""
        if side and self.arrival_day is not None:
            leg = self.legs[_joining.first_leg_of_stay(self)]
            time = leg.times[0]
            state = leg.states[0]
        else:
            leg = self.legs[side]
            time = leg.times[side]
            state = self.end_state if side else self.start_state
        model = leg.model
        parking = self.end_parking if side else self.start_parking
        orbit = self.end_orbit if side else self.start_orbit
        if parking is not None:
            local = state - model.state(parking.body, time)
            equator = equator_of(parking.body, float(model.seconds(time)))
            return miss_of_parking(parking, model, local if equator is None else on_axes(equator.T, local))
        if orbit is not None:
            offset_km = _joining.offset_km(orbit, leg, time, state)
            return norms(positions(offset_km)), 1000 * norms(velocities(offset_km))
        return 0.0, 0.0

    def _summary(self) -> dict[str, str]:
        lines = {"design": self.name, "model": repr(self.model), "start": self.start}
        if self.arrival_day is not None:
            lines["arrival"] = f"{self.arrival}, then a stay of {self.flight_days - self.arrival_day:,.6g} days"
        return lines | {"end": self.end} | super()._summary()


def trajectory(name: str, legs: list[Coast], burns: list[Burn], facts: dict[str, float], **fields: Any) -> Trajectory:
    """With its dates, and the gaps that are left among its facts."""
    return with_gaps(
        Trajectory(name, *_joining.dates_of(legs), tuple(legs), tuple(burns), tuple(facts.items()), **fields)
    )


def with_gaps(real: Trajectory) -> Trajectory:
    """With the largest gaps between its arcs among its facts."""
    check = verification(real, "taylor")
    gaps = {"position_gap_m": 1000 * check.position_gaps_km.max(), "velocity_gap_mps": check.velocity_gaps_mps.max()}
    return replace(real, _facts=tuple((key, float(value)) for key, value in (real.facts | gaps).items()))
