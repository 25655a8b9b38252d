"""A trajectory with burns: all that an ideal `Transfer` and a dated `ephemeris.Trajectory` do."""

import math
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_floats
from .._base._arrays import Floats, norms, positions, spatial, velocities
from .._base._records import Result
from .._engine._status import Status
from ..events import surfaces
from ._burns import Burn, BurnTable, changed, join_of, total_at
from ._flybys import Flyby
from ._legs import BaseLeg, fly_arcs, in_frame_of, jump_km
from ._resonances import Resonance, itinerary_of
from ._spacecraft import Spacecraft
from ._thrust import SwitchingFunction, ThrustArc, ThrustTable, arcs_in, axes_of, engine_faults, table_of_thrust
from ._verification import Verification

_MOST_ARCS_PRINTED = 12
SLACK_S = 1e-3  # dates are printed to a millisecond, so a time that far beyond an end is taken


class BaseTrajectory(Result):
    """Legs in order, and the burns at their joins.

    The two released records differ in the fields that they save, and in what an end can be.
    """

    name: str
    legs: tuple[BaseLeg, ...]
    burns: tuple[Burn, ...]
    start_state: Any
    end_state: Any
    _facts: tuple[tuple[str, float], ...]
    spacecraft: Spacecraft | None
    switching: SwitchingFunction | None

    _derived: ClassVar[tuple[str, ...]] = ("total_delta_v_mps", "flight_days", "facts")
    _typed_facts: ClassVar[tuple[str, ...]]  # the fields that `facts` shows too

    if TYPE_CHECKING:

        @property
        def flybys(self) -> tuple[Flyby, ...] | None: ...

        @property
        def active_limits(self) -> tuple[str, ...] | None: ...

    def _read_facts(self) -> None:
        """Releases up to 0.2.0 kept the typed fields only among the facts. Afterwards, both have them."""
        facts = dict(self._facts)
        self._set(**{name: facts.get(name) for name in self._typed_facts if getattr(self, name) is None})
        typed = {name: value for name in self._typed_facts if (value := getattr(self, name)) is not None}
        new = {name: value for name, value in typed.items() if name not in facts}
        self._set(_facts=tuple((new | facts | typed).items()))

    def _complete_ends(self) -> None:
        """An end state that is not given is that of its leg, beyond the burn there."""
        first, last = self.legs[0], self.legs[-1]
        if self.start_state is None:
            departure = total_at(0, self.burns, self.legs) / first.model.speed_mps
            self._set(start_state=changed(first.states[0], -departure))
        if self.end_state is None:
            insertion = total_at(len(self.legs), self.burns, self.legs) / last.model.speed_mps
            self._set(end_state=changed(last.states[-1], insertion))

    def _miss_of_end(self, side: int) -> tuple[float, float]:
        """How far the start (0) or the end (−1) lies from the orbit that it claims, in km and m/s."""
        raise NotImplementedError

    @property
    def model(self) -> Any:
        """That of the last leg."""
        return self.legs[-1].model

    @property
    def facts(self) -> dict[str, float]:
        """Named numbers that describe the design."""
        return dict(self._facts)

    @property
    def total_delta_v_mps(self) -> float:
        """The sum of the burns; or under thrust, the integral of the acceleration."""
        parts: tuple[Any, ...] = (*self.burns, *self.legs)
        return math.fsum(each.delta_v_mps for each in parts)

    @property
    def fuel_kg(self) -> float | None:
        """What its spacecraft burns; None if it has none."""
        first, last = self.legs[0].mass0_kg, self.legs[-1].mass1_kg
        return None if first is None or last is None else first - last

    @cached_property
    def resonances(self) -> tuple[Resonance, ...]:
        """Those of a tour, in order: each lasts from one encounter with a moon to the next. Other flights have none."""
        itinerary = itinerary_of(self.legs)
        return itinerary.resonances if itinerary else ()

    @property
    def thrust_arcs(self) -> tuple[ThrustArc, ...]:
        """The times for which the engine is on, each with its Δv and its fuel."""
        return arcs_in(self.legs)

    @property
    def thrust_table(self) -> ThrustTable:
        """The thrust and the mass along it, with dates if it has dates, as a table."""
        if self.spacecraft is None:
            raise ValueError("this design has impulses, which burn_table lists; finite_burns gives it an engine")
        return table_of_thrust(self.legs)

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        if self.spacecraft:
            document |= {"fuel_kg": self.fuel_kg, "thrust_arcs": [arc.to_dict() for arc in self.thrust_arcs]}
        if self.resonances:
            document["resonances"] = [resonance.to_dict() for resonance in self.resonances]
        return document

    @property
    def flight_days(self) -> float:
        """From the start of the first leg to the end of the last."""
        # Plain `sum` rounds Python's floats and NumPy's differently, so a saved copy would differ in its last bit.
        return math.fsum(leg.days for leg in self.legs)

    @property
    def time_span(self) -> tuple[float, float]:
        """Its first and last times, on the clock of `model`."""
        return float(start_times(self.legs, len(self.legs) - 1)[0]), float(self.legs[-1].times[-1])

    @property
    def burn_table(self) -> BurnTable:
        """The burns with their vectors, and their dates if it has dates, as a table."""
        if self.spacecraft:
            raise ValueError("this design has no impulses; see its thrust_arcs and its thrust_table")
        if self.model.dated:
            times = [self.time_span[0] + burn.day / self.model.time_days for burn in self.burns]
            return BurnTable(self.burns, ("ICRF",) * len(times), tuple(self.model.date(times)))
        legs = [self.legs[min(join_of(burn, self.legs), len(self.legs) - 1)] for burn in self.burns]
        return BurnTable(self.burns, tuple(map(axes_of, legs)))

    def __call__(self, times: ArrayLike) -> Floats:
        """The states in `model` at its times within `time_span`: shape (m, 6) for m times.

        At the instant of a burn it is the state after it. A leg of another model is carried into this one's frame.
        """
        wanted = as_floats(times, "times")
        self._require_within(wanted)
        starts = start_times(self.legs, len(self.legs) - 1)
        which = np.maximum(np.searchsorted(starts, wanted, "right") - 1, 0)
        states = np.empty((*wanted.shape, 6))
        for number in np.unique(which).tolist():
            states[which == number] = self._from_leg(number, starts, wanted[which == number])
        return states

    def _from_leg(self, number: int, starts: Floats, times: Floats) -> Floats:
        """One leg's states at times of the last model, and in its frame.

        They are handed on from leg to leg. Two models place a body alike only where their legs meet.
        """

        def on_clock_of(index: int) -> Floats:
            leg = self.legs[index]
            if starts[index] == leg.times[0] and leg.model == self.model:
                return times
            return leg.times[0] + (times - starts[index]) * self.model.time_days / leg.model.time_days

        own_times = on_clock_of(number)
        states = spatial(self.legs[number](own_times))
        for later in range(number + 1, len(self.legs)) if self.legs[number].model != self.model else ():
            later_times = on_clock_of(later)
            states = in_frame_of(self.legs[later], later_times, self.legs[later - 1], own_times, states)
            own_times = later_times
        return states

    def _require_within(self, times: Floats) -> None:
        first, last = self.time_span
        slack = SLACK_S / self.model.units.time_s
        if times.size and not first - slack <= times.min() <= times.max() <= last + slack:
            dates = "{} to {}, ".format(*self.model.date([first, last])) if self.model.dated else ""
            raise ValueError(f"the trajectory runs only from {dates}times {first:.9g} to {last:.9g}")

    def verify(self) -> Verification:
        """Fly every arc again with the Fortran integrator, and check each burn and both ends."""
        return verification(self, "rk78")

    def _summary(self) -> dict[str, str]:
        lines = {burn.name: f"{burn.delta_v_mps:9.2f} m/s on day {burn.day:.2f}" for burn in self.burns}
        if self.spacecraft:
            lines |= {"spacecraft": str(self.spacecraft)} | _lines_of_arcs(self.thrust_arcs)
        lines["total"] = f"{self.total_delta_v_mps:9.2f} m/s in {self.flight_days:.2f} days"
        if self.spacecraft:
            lines["fuel"] = f"{self.fuel_kg:9.5g} kg"
        lines |= {f"path of flyby {number}": str(flyby) for number, flyby in enumerate(self.flybys or (), 1)}
        lines |= {f"resonance {number}": str(each) for number, each in enumerate(self.resonances, 1)}
        if self.active_limits:
            lines["lies on"] = ", ".join(self.active_limits)
        lines |= {name: f"{value:.7g}" for name, value in self._facts}
        return lines | ({"optimum": self.switching.verdict} if self.switching else {})


def _lines_of_arcs(arcs: tuple[ThrustArc, ...]) -> dict[str, str]:
    if len(arcs) > _MOST_ARCS_PRINTED:
        return {"arcs": f"{len(arcs)}, with the engine on for {math.fsum(arc.days for arc in arcs):.2f} days"}
    return {
        f"arc {number}": f"{arc.delta_v_mps:9.2f} m/s from day {arc.day:.2f}, for {duration_text(arc.days)}"
        for number, arc in enumerate(arcs, 1)
    }


def duration_text(days: float) -> str:
    if days >= 0.1:
        return f"{days:.2f} days"
    return f"{days * 1440:.1f} min" if days * 1440 >= 1 else f"{days * 86_400:.3g} s"


def start_times(legs: tuple[BaseLeg, ...], home: int) -> Floats:
    """When each leg starts, on the clock of the leg `home`."""
    model = legs[home].model
    days = np.cumsum([0, *(leg.days for leg in legs[:-1])])
    counted = legs[home].times[0] + (days - days[home]) / model.time_days
    # A leg that is on that clock already keeps its own time, which has no rounding.
    own = np.array([leg.times[0] if leg.model == model else np.nan for leg in legs])
    return np.where(np.isclose(own, counted, rtol=1e-12, atol=1e-12), own, counted)


def verification(trajectory: BaseTrajectory, method: str) -> Verification:
    """Fly it again from its record alone, by that method of `propagate`."""
    legs, burns = trajectory.legs, trajectory.burns
    first, last = legs[0], legs[-1]
    flights = [fly_arcs(leg, method=method, events=surfaces(leg.model)) for leg in legs]
    gaps = [spatial(leg.model.to_km(flight.state - leg.states[1:])) for leg, flight in zip(legs, flights, strict=True)]
    gaps_km = np.vstack(gaps)
    jumps_km = np.array(
        [
            first.model.to_km(spatial(first.states[0]) - spatial(trajectory.start_state)),
            *(jump_km(earlier, later) for earlier, later in pairwise(legs)),
            last.model.to_km(spatial(trajectory.end_state) - spatial(last.states[-1])),
        ]
    )
    unexplained = [norms(1000 * velocities(jump) - total_at(join, burns, legs)) for join, jump in enumerate(jumps_km)]
    misstated = [abs(norms(np.array(burn.vector_mps)) - burn.delta_v_mps) for burn in burns]
    miss_km, miss_mps = np.transpose([trajectory._miss_of_end(side) for side in (0, -1)])  # noqa: SLF001
    return Verification(
        position_gaps_km=norms(positions(gaps_km)),
        velocity_gaps_mps=1000 * norms(velocities(gaps_km)),
        join_gaps_km=norms(positions(jumps_km[1:-1])),
        impact=any((flight.status != Status.FINISHED).any() for flight in flights),
        burn_gaps_mps=np.array(unexplained + misstated),
        end_gaps_km=np.maximum(norms(positions(jumps_km[[0, -1]])), miss_km),
        end_gaps_mps=miss_mps,
        engine_faults=engine_faults(trajectory.spacecraft, legs) if trajectory.spacecraft else (),
    )
