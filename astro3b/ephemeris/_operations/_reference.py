"""The trajectory that corrections aim at: its own burns, the times for others, and flights along it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..._base._arrays import Bools, Floats, norms, positions, velocities
from ..._engine._status import Status
from ...events import surfaces
from ...propagation import propagate
from ...transfers._burns import total_at
from ...transfers._legs import flown_in, in_frame_of
from .._coast import Coast, at_every_step, free_coast
from .._joining import first_leg_of_stay, time_in
from .._model._solar_system import Ephemeris, table_of
from .._trajectory import Trajectory
from ._covariance import transitions_along

_TRACKING_DAYS = 1.0  # for which a spacecraft is tracked before a correction, so also the least time between two
_TRACKINGS_IN_A_FLIGHT = 6  # at least, so that a flight of a day has corrections too
_TRACKINGS_IN_A_GAP = 4  # at least, between two of the trajectory's own burns
_LEAST_TRACKING = 0.05  # of the usual time. Burns that would leave less have no correction between them
_HALVINGS_UNDER_THRUST = 4  # of the tracking time, which give the times of the last corrections before the arrival
_THINNING = 0.15  # candidates are apart by this share of their time from the nearest burn, flyby or end
_MOST_CANDIDATES = 120
# The last clean-up is made within a revolution of the arrival, and within so many days; but not in the first part.
_CLEAN_UP_DAYS, _CLEAN_UP_FROM = 10.0, 0.4
_CLEAN_UP_TRIALS = 30  # times in that span, of which the calmest is taken
SAME_DAY = 1e-6  # a day that is given this near a burn's is that burn's
# In a low pass it is the altitude, and not the distance, that leaves room to stray. So many times the altitude stands
# for the distance there, down to a share of it.
_ROOM_IN_ALTITUDES, _LEAST_ROOM = 4.0, 0.05
_ON_A_SURFACE_KM = 5.0  # a trajectory that ends lower ends in an impact or a landing
_MOST_STEPS = 200_000  # of one run in one leg; only a flight through a body's centre needs more


@dataclass(frozen=True, eq=False)
class Reference:
    """Times and states are those of the first leg's model."""

    real: Trajectory

    @property
    def model(self) -> Ephemeris:
        return self.real.legs[0].model

    @cached_property
    def edges(self) -> Floats:
        """When each leg begins, and then the end."""
        legs = self.real.legs
        return np.array([legs[0].times[0], *(time_in(self.model, leg.model, leg.times[-1]) for leg in legs)])

    @property
    def start(self) -> float:
        return float(self.edges[0])

    @property
    def arrival(self) -> float:
        return float(self.edges[-1 if self.real.arrival_day is None else first_leg_of_stay(self.real)])

    @property
    def ends_on_an_orbit(self) -> bool:
        """So its last velocity matters too. That of a free return or of an impact does not."""
        real = self.real
        return any((real.end_orbit, real.end_parking, real.revolutions, real.arrival_day, self.arrival in self.burns))

    @property
    def ends_on_a_surface(self) -> bool:
        """Then to hit that body at the end is no fault."""
        return bool(
            self._altitudes(self._relative(self.edges[-1:])).min() * self.model.units.length_km < _ON_A_SURFACE_KM
        )

    def _altitudes(self, relative: Floats) -> Floats:
        radii = np.array([self.model.radius(body) or 0.0 for body in self.model.roles])
        return norms(positions(relative)) - radii[:, None]

    @cached_property
    def burns(self) -> dict[float, Floats]:
        """The spacecraft's own, by their times."""
        real = self.real
        vectors = [total_at(join, real.burns, real.legs) / self.model.speed_mps for join in range(len(self.edges))]
        first = int(is_launched(real))
        return {
            time: vector
            for time, vector in zip(self.edges.tolist()[first:], vectors[first:], strict=True)
            if vector.any()
        }

    def burn_at(self, times: Floats) -> Floats:
        return np.array([self.burns.get(time, np.zeros(3)) for time in times.tolist()])

    def before(self, times: Floats) -> Floats:
        """The states at those times, before any burn of the spacecraft's own."""
        numbers = np.clip(np.searchsorted(self.edges, times, "right") - 1, 0, len(self.real.legs) - 1)
        states = np.empty((len(times), 6))
        for number in np.unique(numbers).tolist():
            leg, chosen = self.real.legs[number], numbers == number
            own_times = time_in(leg.model, self.model, times[chosen])
            states[chosen] = in_frame_of(self, times[chosen], leg, own_times, leg(own_times))
        states[:, 3:] -= self.burn_at(times) * (times < self.edges[-1])[:, None]
        return states

    def fly(
        self, states: Floats, since: float, until: float, tol: float, stm: bool = False, stops: bool = False
    ) -> tuple[Floats, Floats, Bools]:
        """Under each leg's forces and thrust: the last states, their matrices, and whether each flight got there.

        With `stops`, a flight ends on the surface of a body.
        """
        matrices = np.eye(6)
        arrived = np.ones(len(states), bool)
        for leg, first, last in self._parts(since, until):
            own_first, own_last = (time_in(leg.model, self.model, time) for time in (first, last))
            flight = propagate(
                flown_in(leg),
                in_frame_of(leg, np.array(own_first), self, np.array(first), states),
                own_last - own_first,
                t0=own_first,
                tol=tol,
                stm=stm,
                events=surfaces(leg.model) if stops else (),
                max_steps=_MOST_STEPS,
            )
            arrived &= flight.status == Status.FINISHED
            # One that has stopped goes on from the reference, so that the batch keeps its shape and stays finite.
            ends = flight.state if arrived.all() else np.where(arrived[:, None], flight.state, leg(own_last))
            states = in_frame_of(self, np.array(last), leg, np.array(own_last), ends)
            if stm:
                scale = self.model.from_km(leg.model.to_km(np.ones(6)))
                matrices = np.where(arrived[:, None, None], scale[:, None] * flight.stm / scale, np.eye(6)) @ matrices
        return states, np.broadcast_to(matrices, (len(states), 6, 6)), arrived

    def coasts(self, state: Floats, since: float, until: float) -> list[Coast]:
        """One flight with no thrust, as a leg in each model that it passes through."""
        legs: list[Coast] = []
        for leg, first, last in self._parts(since, until):
            own_first, own_last = (time_in(leg.model, self.model, time) for time in (first, last))
            if legs:
                state = in_frame_of(self, np.array(first), legs[-1], legs[-1].times[-1], legs[-1].states[-1])
            own_state = in_frame_of(leg, np.array(own_first), self, np.array(first), state)
            legs.append(free_coast(leg.model, own_state, own_first, own_last - own_first, "the run"))
        return legs

    def on_the_joins(self, times: Floats) -> Floats:
        """Those that differ from the time of a join only by rounding, exactly on it."""
        nearest = self.edges[abs(times[:, None] - self.edges).argmin(axis=1)]
        return np.where(abs(times - nearest) * self.model.time_days <= SAME_DAY, nearest, times)

    def _parts(self, since: float, until: float) -> list[tuple[Coast, float, float]]:
        spans = zip(self.real.legs, np.maximum(self.edges[:-1], since), np.minimum(self.edges[1:], until), strict=True)
        return [(leg, float(first), float(last)) for leg, first, last in spans if first < last]

    @cached_property
    def _steps(self) -> Floats:
        """The times of the integrator's."""
        return np.concatenate([time_in(self.model, leg.model, at_every_step(leg).times) for leg in self.real.legs])

    def linearised(self, times: Floats) -> tuple[Floats, Floats]:
        """For each interval between those times: its state transition matrix, and the size of what that leaves out.

        At a distance r from a body, a deviation δr across the path feels a force of second order, about GM δr² / r⁴.
        Its integral is a quadratic form in the deviation at the interval's start, whose matrix is the second answer. A
        deviation along the path is only a delay, which leaves a pass as it is.
        """
        steps = np.union1d(times, self._steps[self._steps < times[-1]])
        relative = self._relative(steps)
        along = velocities(relative) / norms(velocities(relative))[..., None]
        across = np.eye(3) - along[..., None] * along[..., None, :]
        distances = norms(positions(relative))
        rooms = np.clip(_ROOM_IN_ALTITUDES * self._altitudes(relative), _LEAST_ROOM * distances, distances)
        strengths = table_of(self.model).masses[:, None] / (distances * rooms) ** 2
        curvatures = (strengths[..., None, None] * across).sum(axis=0)

        transitions = np.tile(np.eye(6), (len(times) - 1, 1, 1))
        left_out = np.zeros_like(transitions)
        intervals = np.searchsorted(times, steps[:-1], "right") - 1
        pieces = transitions_along(self.real.legs, self.model, steps)
        for row, (interval, piece, duration) in enumerate(zip(intervals, pieces, np.diff(steps), strict=True)):
            early = transitions[interval, :3].copy()
            transitions[interval] = piece @ transitions[interval]
            late = transitions[interval, :3]
            left_out[interval] += (
                duration / 2 * (early.T @ curvatures[row] @ early + late.T @ curvatures[row + 1] @ late)
            )
        return transitions, left_out

    def turning(self, times: Floats) -> Floats:
        """For each interval: about the angle through which the path winds round the bodies."""
        steps = np.union1d(times, self._steps[self._steps < times[-1]])
        _, rates = self.nearest_body(steps)
        wound = np.append(0.0, np.cumsum(np.diff(steps) * (rates[1:] + rates[:-1]) / 2))
        return np.diff(np.interp(times, steps, wound))

    def bending(self, times: Floats) -> Floats:
        """A delay does matter at a burn, since the path bends. Its velocity is off by about this times δr²."""
        relative = self._relative(times)
        tides = table_of(self.model).masses[:, None] / norms(positions(relative)) ** 3
        speeds = np.maximum(norms(velocities(relative)), np.sqrt(tides) * norms(positions(relative)))
        return (tides / speeds).sum(axis=0)

    def _relative(self, times: Floats) -> Floats:
        """The states about each body: shape (bodies, times, 6)."""
        return self.before(times) - table_of(self.model).motion(times)[:, :, :2].reshape(-1, len(times), 6)

    def thrust_between(self, times: Floats) -> Floats:
        """The Δv of the engine in each interval."""
        gained = np.cumsum([0, *(leg.delta_v_mps for leg in self.real.legs)]) / self.model.speed_mps
        return np.diff(np.interp(times, self.edges, gained))

    @property
    def tracking_time(self) -> float:
        return min(_TRACKING_DAYS / self.model.time_days, (self.arrival - self.start) / _TRACKINGS_IN_A_FLIGHT)

    def nearest_body(self, times: Floats) -> tuple[Floats, Floats]:
        """The distance from the nearest body, and the greatest rate at which any is passed."""
        relative = self._relative(times)
        distances = norms(positions(relative))
        return distances.min(axis=0), (norms(velocities(relative)) / distances).max(axis=0)

    @cached_property
    def horizon(self) -> float:
        """The end of the corrections: the arrival; or in a stay on an orbit, a calm time within a revolution of it."""
        stay = self.real.stay
        if stay is None or stay.revolutions is None:
            return self.arrival
        days = min(stay.flight_days / stay.revolutions, stay.flight_days, _CLEAN_UP_DAYS)
        times = self.arrival + days / self.model.time_days * np.linspace(
            _CLEAN_UP_FROM, 1, _CLEAN_UP_TRIALS, endpoint=False
        )
        return float(times[self.nearest_body(times)[1].argmin()])

    def candidates(self) -> Floats:
        """Times for corrections. They crowd beside the burns and the flybys, and avoid close passes."""
        fixed = np.unique([self.start, *self.burns, self.arrival, self.horizon])
        flybys = [self.start + flyby.day / self.model.time_days for flyby in self.real.flybys or ()]
        events = np.append(fixed, flybys)
        found = np.concatenate([self._between_burns(*gap, events) for gap in pairwise(fixed.tolist())])
        return found[:: 1 + len(found) // _MOST_CANDIDATES]

    def _between_burns(self, since: float, until: float, events: Floats) -> Floats:
        """Tracking begins afresh after a burn. Before the next one, half of that time serves to prepare it."""
        tracking = min(self.tracking_time, (until - since) / _TRACKINGS_IN_A_GAP)
        if tracking < _LEAST_TRACKING * self.tracking_time:
            return np.empty(0)
        times = [since + tracking]
        for _ in range(_MOST_CANDIDATES):
            times.append(times[-1] + max(tracking, _THINNING * abs(events - times[-1]).min()))
            if times[-1] > until:
                break
        chosen = self._calmest_near(np.array(times[:-1]), tracking / 2)
        chosen = chosen[(chosen > since + tracking / 2) & (chosen < until - tracking)]
        # The thrust has errors of its own up to the very end, and an engine that is on needs no time to prepare.
        halvings = _HALVINGS_UNDER_THRUST if self.real.spacecraft and until == self.arrival else 1
        return np.union1d(chosen, until - tracking / 2.0 ** np.arange(1, 1 + halvings))

    def _calmest_near(self, times: Floats, reach: float) -> Floats:
        """Each time, unless it falls in a pass so quick that a calmer one is within reach."""
        steps = self._steps[self._steps < self.horizon]
        _, step_rates = self.nearest_body(steps)
        _, rates = self.nearest_body(np.minimum(times, self.horizon))
        calmest = times.copy()
        for row in np.flatnonzero(rates * reach > 1):
            near = np.flatnonzero(abs(steps - times[row]) < reach)
            if len(near) and step_rates[near].min() < rates[row] / 2:
                calmest[row] = steps[near[step_rates[near].argmin()]]
        return calmest


def is_launched(real: Trajectory) -> bool:
    """Whether its first burn is the launcher's, from a parking orbit about the Earth."""
    leaves_the_earth = real.start_parking is not None and real.start_parking.body == "earth"
    return leaves_the_earth and bool(total_at(0, real.burns, real.legs).any())
