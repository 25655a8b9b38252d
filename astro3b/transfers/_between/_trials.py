"""Drawing the trials of a fan: each is a place on one end, a burn there, and perhaps a burn in a later flyby.

Small burns follow an orbit's manifolds by themselves, and larger ones serve the orbits that have none. From an end that
is deep in a well, the burn is mostly along the track.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base._arrays import Floats, Ints, norms, positions, spatial, velocities
from ..._base._columns import Columns
from ..._shooting._impulsive._nodes import ANOMALY, ASCENDING_NODE, COORDINATES, INCLINATION, TIME, Nodes
from ..._shooting._impulsive._rotating import RotatingSystem
from ...frames import euler_axes, to_inertial
from ...models._offers import has_circling_sun
from ._ends import End, OnOrbit, Parked, Well
from ._request import Request
from ._waiting import Wait


@dataclass(frozen=True)
class _Settings:
    """Found by trial on transfers in five systems."""

    # The largest burn is the greatest of these speeds.
    leaving_speed: float = 4.0  # Hill radii in a unit of time, with which a flight leaves the secondary briskly
    deep_well_speed: float = 0.8  # what it takes to get down to a parking orbit near the primary
    crossing_speed: float = 0.4  # times the distance between the ends
    hurried_speed: float = 2.0  # times that distance over the time allowed
    hohmann_factor: float = 1.6  # between two systems, times Hohmann's excess speed

    # Burns are log-uniform over so many decades below the largest, and so great a share lies as many decades lower
    # again. Those follow the manifolds.
    gentle_burns: tuple[float, float] = (2.3, 0.2)
    bold_burns: tuple[float, float] = (1.3, 0.05)
    # Out of the secondary's well, the speed left at the necks is uniform up to this many times the largest burn.
    neck_speed: float = 1.5
    bound_share: float = 0.25  # of those trials only rise to an apoapsis within the Hill sphere
    # Otherwise the far apsis is log-uniform between these multiples of the other end's distance, or up to the third
    # multiple where the Sun can bend the way back. A share of such trials has more energy again, to be quick.
    far_apsis: tuple[float, float] = (0.8, 1.7)
    far_apsis_with_the_sun: float = 4.5
    hurried_share: float = 0.25
    # Between two orbits about one body, a share of the burns also change the plane, by about this share of their size.
    tilted_share: float = 0.5
    tilt: float = 0.5
    # From a parking orbit about the primary, this share of the trials is aimed at the secondary: to about so many Hill
    # radii, with an apoapsis between these multiples of its distance, and about this many radians out of its plane.
    aimed_share: float = 0.7
    aim: float = 0.4
    aimed_apoapses: tuple[float, float] = (1.0, 1.5)
    aimed_tilt: float = 0.3
    periapsis_share: float = 0.75  # of the trials from a state in a well: they wait for a periapsis
    prompt_share: float = 0.25  # of those from any other state: they do not wait at all

    flyby_periapses: tuple[int, ...] = (1, 1, 2, 3)  # at which a flyby burns, drawn evenly; the first is most useful
    # The energy that a flyby adds is the square of a speed that is uniform up to the largest burn, times one of these.
    # Most speed the flight on its way, and a few brake.
    boost_factors: tuple[float, ...] = (0.7, 0.7, 0.7, -0.2)

    # A mutation is normal, with these widths times a factor that is log-uniform over so many decades below 1.
    mutation_decades: float = 2.5
    phase_mutation: float = 0.5  # radians, or time units
    burn_mutation: float = 0.4  # of the burn
    boost_mutation: float = 0.5  # of the boost
    energy_mutation: float = 0.2  # in a well, of the largest burn squared


_SETTINGS = _Settings()


def log_uniform(random: np.random.Generator, low: float, high: float, count: int) -> Floats:
    return np.exp(random.uniform(math.log(low), math.log(high), count))


@dataclass
class Trials(Columns):
    variables: Floats  # of the end's node, with no burn
    base: Floats
    wait: Floats  # from a state: the time for which it coasts first
    burn: Floats  # in the direction flown; in a well it is radial, transverse and normal, and otherwise on turning axes
    flyby: Ints  # at which close periapsis it burns again; 0 for none
    boost: Floats  # the energy that this adds, in the direction flown


@dataclass(frozen=True, eq=False)
class TrialSource:
    """Of flights from `end`, forward if `sense` is +1, for a transfer that takes up to the time `horizon`."""

    request: Request
    end: End
    sense: int
    horizon: float

    @property
    def system(self) -> RotatingSystem:
        return self.request.dynamics.systems[self.end.index]

    @property
    def other(self) -> End:
        return self.request.end if self.sense > 0 else self.request.start

    @cached_property
    def coast(self) -> Wait:
        """Of an end that is a state."""
        assert isinstance(self.end, OnOrbit)
        return Wait(self.request, self.end, self.sense, self.horizon)

    @cached_property
    def largest_burn(self) -> float:
        """Enough to leave the secondary's neighbourhood, and to reach the other end in time."""
        request, system = self.request, self.system
        to_leave = _SETTINGS.leaving_speed * system.model.hill_radius * system.length / system.time
        radii = [request.radii(end).mean() for end in (request.start, request.end)]
        if request.has_one_system:
            _, distance = request.separation
            is_deep = (request.start.well or request.end.well) and min(radii) < 0.5
            to_cross = _SETTINGS.deep_well_speed if is_deep else _SETTINGS.crossing_speed * distance
            return max(to_leave, to_cross, _SETTINGS.hurried_speed * distance / self.horizon)
        own = radii[0] if self.sense > 0 else radii[1]
        hohmann_excess = abs(math.sqrt(2 / own - 2 / sum(radii)) - math.sqrt(1 / own))
        hohmann_time = np.pi * (sum(radii) / 2) ** 1.5
        hurry = max(1, hohmann_time / self.horizon)
        return max(to_leave, _SETTINGS.hohmann_factor * hohmann_excess * hurry**2)

    @cached_property
    def _template(self) -> Nodes:
        nodes = self.end.random_nodes(np.random.default_rng(0), np.zeros(1), True)
        if self.end.is_a_state and self.sense > 0:  # a state that starts a transfer does so at the model's time 0
            nodes.scale[:, TIME] = 0
        return nodes

    def nodes(self, trials: Trials) -> Nodes:
        """Where those trials burn, without the burns."""
        nodes = self._template[np.zeros(len(trials), int)]
        nodes.variables = trials.variables.copy()
        nodes.base = trials.base
        if self.end.is_a_state:
            nodes.variables[:, COORDINATES] = self.coast(trials.wait)
            nodes.variables[:, TIME] += self.sense * trials.wait
        return nodes

    def random_trials(self, random: np.random.Generator, count: int, is_bold: bool, flyby_share: float) -> Trials:
        model = self.system.model
        times = np.zeros(count)
        if has_circling_sun(model) and self._template.scale[0, TIME]:
            times = random.uniform(0, 2 * np.pi / (model.sun_rate or 1), count)
        nodes = self.end.random_nodes(random, times, self.request.planar)
        waits = self._random_waits(random, count) if self.end.is_a_state else np.zeros(count)
        well = self.end.well
        burns = self._burns_in(well, random, waits) if well else self._random_burns(random, count, is_bold)
        if isinstance(self.end, Parked) and self._passes_the_secondary:
            aimed = random.random(count) < _SETTINGS.aimed_share
            nodes[aimed], burns[aimed] = self._aimed_at_the_secondary(self.end, random, times[aimed])

        flyby = random.choice(_SETTINGS.flyby_periapses, count)
        flyby[random.random(count) >= flyby_share] = 0
        if (well and well.body) or not self.request.limits.flybys:  # in that well, its own burn is at a periapsis
            flyby[:] = 0
        boost_speeds = self.largest_burn * random.random(count)
        boost = boost_speeds**2 * random.choice(_SETTINGS.boost_factors, count)
        return Trials(nodes.variables, nodes.base, waits, burns, flyby, boost)

    @property
    def _passes_the_secondary(self) -> bool:
        """Whether the way from a parking orbit about the primary leads to the secondary's orbit, or beyond."""
        well, other = self.end.well, self.other.well
        is_deep = well is not None and well.body == 0 and well.apoapsis < 0.5
        return is_deep and self.request.has_one_system and not (other and other.body == 0)

    def _aimed_at_the_secondary(self, end: Parked, random: np.random.Generator, times: Floats) -> tuple[Nodes, Floats]:
        """The nodes and the burns of two-body orbits that cross its plane close beside it. By chance, few would."""
        count, hill_radius = len(times), self.system.model.hill_radius
        apoapsis = random.uniform(*_SETTINGS.aimed_apoapses, count)
        axis = (end.periapsis + apoapsis) / 2
        eccentricity = 1 - end.periapsis / axis
        eccentric_anomaly = np.arccos((1 - 1 / axis) / eccentricity)
        anomaly = np.arccos((end.periapsis * (1 + eccentricity) - 1) / eccentricity)
        flight_time = np.sqrt(axis**3 / end.mass) * (eccentric_anomaly - eccentricity * np.sin(eccentric_anomaly))

        longitude = times + self.sense * flight_time + random.normal(0, _SETTINGS.aim * hill_radius, count)
        tilt = random.normal(0, _SETTINGS.aimed_tilt, count) * (not self.request.planar)
        inclination = tilt if end.inclination is None else np.full(count, end.inclination)
        off_the_node = random.normal(0, _SETTINGS.aim * hill_radius / 2, count)
        nodes = end.nodes(times, euler_axes(longitude, inclination, off_the_node - self.sense * anomaly))
        speed_change = end.speed(-end.mass / (2 * axis)) - end.speed(end.energy)
        return nodes, np.outer(speed_change, [0, 1, 0])

    def _random_waits(self, random: np.random.Generator, count: int) -> Floats:
        waits = random.uniform(0, self.coast.longest, count)
        if self.end.well and len(self.coast.periapses):
            chosen = random.random(count) < _SETTINGS.periapsis_share
            return np.where(chosen, random.choice(self.coast.periapses, count), waits)
        return np.where(random.random(count) < _SETTINGS.prompt_share, 0.0, waits)

    def _random_burns(self, random: np.random.Generator, count: int, is_bold: bool) -> Floats:
        directions = random.normal(size=(count, 3)) * [1, 1, not self.request.planar]
        decades, tiny_share = _SETTINGS.bold_burns if is_bold else _SETTINGS.gentle_burns
        sizes = self.largest_burn * 10 ** random.uniform(-decades, 0, count)
        sizes[random.random(count) < tiny_share] *= 10**-decades
        return directions * (sizes / norms(directions))[:, None]

    def _burns_in(self, well: Well, random: np.random.Generator, waits: Floats) -> Floats:
        """Along the track, to an energy that leads toward the other end."""
        count = len(waits)
        radius, speed = self._radius_and_speed(well, waits)
        other = self.other.well
        shares_the_well = other is not None and other.body == well.body
        if well.body and not shares_the_well:
            hill_radius = self.system.model.hill_radius * self.system.length
            neck_energy = -1.5 * well.mass / hill_radius
            energy = neck_energy + (_SETTINGS.neck_speed * self.largest_burn * random.random(count)) ** 2 / 2
            far = log_uniform(random, well.apoapsis, max(well.apoapsis, hill_radius), count)
            energy = np.where(random.random(count) < _SETTINGS.bound_share, -well.mass / (radius + far), energy)
        else:
            lowest, highest = _SETTINGS.far_apsis
            if other and shares_the_well:
                distances = np.array([other.periapsis, other.apoapsis])
            else:
                distances = self.request.radii(self.other)
                highest = _SETTINGS.far_apsis_with_the_sun if has_circling_sun(self.system.model) else highest
            far = log_uniform(random, lowest * distances.min(), highest * distances.max(), count)
            is_hurried = random.random(count) < _SETTINGS.hurried_share
            energy = -well.mass / (radius + far) + is_hurried * (self.largest_burn * random.random(count)) ** 2

        burns = np.zeros((count, 3))
        burns[:, 1] = np.sqrt(2 * np.maximum(energy + well.mass / radius, 0)) - speed
        if shares_the_well and not self.request.planar:
            is_tilted = random.random(count) < _SETTINGS.tilted_share
            burns[:, 2] = is_tilted * _SETTINGS.tilt * burns[:, 1] * random.normal(size=count)
        return burns

    def _radius_and_speed(self, well: Well, waits: Floats) -> tuple[Floats | float, Floats | float]:
        if isinstance(self.end, Parked):
            return well.periapsis, self.end.speed(self.end.energy)
        system = self.system
        local = to_inertial(system.model, spatial(self.coast(waits)), 0.0, well.role)
        return norms(positions(local)) * system.length, norms(velocities(local)) * system.length / system.time

    def mutated(self, parents: Trials, random: np.random.Generator, count: int, fineness: float = 1.0) -> Trials:
        """Trials near those, at every scale up to that share of the usual largest."""
        trials = parents[random.integers(0, len(parents), count)]
        planar, well = self.request.planar, self.end.well
        factors = fineness * 10 ** random.uniform(-_SETTINGS.mutation_decades, 0, count)

        def noise(widths: Floats) -> Floats:
            return random.normal(size=(count, widths.shape[-1])) * widths * factors[:, None]

        widths = np.where(self._template.scale[0, : TIME + 1] > 0, _SETTINGS.phase_mutation, 0.0)
        if self.request.timeless:
            widths[TIME] = 0
        if isinstance(self.end, Parked):
            widths[[ANOMALY, INCLINATION, ASCENDING_NODE] if planar else ANOMALY] = 0
        trials.variables[:, : TIME + 1] += noise(widths)
        if self.end.is_a_state:
            dynamical_time = well.period / (2 * np.pi) if well else 1.0
            waits = trials.wait + noise(np.array([_SETTINGS.phase_mutation * dynamical_time]))[:, 0]
            trials.wait = waits.clip(0, self.coast.longest)

        widths = _SETTINGS.burn_mutation * norms(trials.burn)[:, None] * [1, 1, not planar]
        if well:
            escape_speed = math.sqrt(2 * well.mass / well.periapsis)
            along = np.minimum(widths[:, 1], _SETTINGS.energy_mutation * self.largest_burn**2 / escape_speed)
            widths = np.column_stack([0 * along, along, _SETTINGS.burn_mutation * abs(trials.burn[:, 2])])
        trials.burn += noise(widths)
        trials.boost *= 1 + _SETTINGS.boost_mutation * factors * random.normal(size=count)
        return trials
