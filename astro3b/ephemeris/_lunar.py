"""From a lunar transfer to the cheapest real one near it."""

from dataclasses import dataclass, replace

import numpy as np

from .._base._arrays import Floats
from .._shooting._chain import ARGUMENT, KICK, NODE, RADIUS, SLOPE, SPEED, TILT, TIME, WIDTH, Chain
from .._shooting._solve import CLOSED, Shooting
from ..events import Periapsis
from ..transfers import Burn
from ..transfers._moon._perigee_targeting import PASSING
from ._frames import triad
from ._guess import Sketch
from ._solar_system import Ephemeris
from ._trajectory import Trajectory, coasts, trajectory

_CORRECTIONS = (0.25, 0.6)  # where, as shares of the flight, the course may be corrected
_CLEARANCE = 1.03  # of a flyby, in the body's radii


@dataclass(frozen=True, eq=False)
class Plan:
    """A real transfer with its gaps closed. Each method gives another, or None where it finds none."""

    chain: Chain
    unknowns: Floats
    longest: float
    sketch: Sketch

    @classmethod
    def begin(cls, sketch: Sketch, model: Ephemeris, launch: float, longest: float) -> "Plan | None":
        chain, unknowns = sketch.chain(model, launch)
        count = len(unknowns)
        surfaces = np.where(chain.secondary, model.radius("secondary") or 0, model.radius("primary") or 0)
        chain.low[chain.polar, RADIUS] = np.minimum(np.log(_CLEARANCE * surfaces + 1e-9), unknowns[:, RADIUS])[
            chain.polar
        ]
        for end, role in [(0, "primary"), (-1, "secondary")]:  # a design meets its altitudes to about a metre
            altitude = (np.exp(unknowns[end, RADIUS]) - model.orbit_radius(role)) * model.units.length_km
            unknowns[end, RADIUS], chain.scale[end, RADIUS] = np.log(model.orbit_radius(role, round(altitude, 2))), 0
        chain.scale[-1, SPEED] = sketch.inserted  # a ballistic capture keeps its orbit about the secondary
        unknowns[0, SLOPE] = 0
        unknowns[-1, SLOPE] *= not sketch.inserted
        kicked = np.count_nonzero(sketch.kicks, axis=1) > 0
        for share in _CORRECTIONS:
            off = abs(sketch.times - share * sketch.times[-1]) + np.where(chain.polar, np.inf, 0)
            kicked[off.argmin()] = count > 2
        chain.scale[kicked, KICK] = 0.3
        return cls(chain, unknowns, longest, sketch).closed(120, 1e-2)

    @property
    def launch(self) -> float:
        return float(self.unknowns[0, TIME])

    def burns(self) -> Floats:
        """The size of the burn at each node."""
        model, ends = self.chain.model, self.unknowns[[0, -1]]
        masses = np.array([model.mass("primary"), model.mass("secondary")])
        sizes = np.linalg.norm(self.unknowns[:, KICK], axis=1)
        sizes[[0, -1]] = abs(ends[:, SPEED] - np.sqrt(masses / np.exp(ends[:, RADIUS]))) * [1, self.sketch.inserted]
        return sizes

    @property
    def cost(self) -> float:
        return float(self.burns().sum())

    def cheaper(self, iterations: int, rounding_mps: float = 1.0) -> "Plan":
        """A correction counts as √(size² + rounding²), which has no corner at zero."""
        speed = self.chain.model.speed_mps

        def cost(unknowns: Floats) -> tuple[float, Floats, Floats]:
            kicks = unknowns[:, KICK]
            sizes = np.sqrt((kicks * kicks).sum(axis=1) + (rounding_mps / speed) ** 2)
            gradient, hessian = np.zeros(unknowns.shape), np.zeros((len(unknowns), WIDTH, WIDTH))
            gradient[:, KICK], gradient[[0, -1], SPEED] = kicks / sizes[:, None], 1
            # A parabola that lies above the cost: with the true curvature, Newton's step overshoots zero.
            hessian[:, KICK, KICK] = np.eye(3) / sizes[:, None, None]
            return sizes.sum() + unknowns[[0, -1], SPEED].sum(), gradient, hessian

        found = Shooting(self.chain, self.longest).descend(self.unknowns, cost, iterations, 0.1 / speed)
        return replace(self, unknowns=found)

    def launched(self, first: float, last: float) -> "Plan | None":
        """With its launch in that window."""
        return self.confined(TIME, first, last, 0.25)

    def inclined(self, low: float, high: float) -> "Plan | None":
        """With the inclination of the parking orbit to the ICRF equator in that range."""
        from scipy.spatial.transform import Rotation

        state = self.chain.states(self.unknowns)[0] - self.chain.model.state("primary", self.launch)
        unknowns, base = self.unknowns.copy(), self.chain.base.copy()
        base[0] = np.eye(3)
        unknowns[0, [NODE, TILT, ARGUMENT]] = Rotation.from_matrix(triad(state[:3], state[3:])).as_euler("ZXZ")
        plan = replace(self, chain=replace(self.chain, base=base), unknowns=unknowns)
        return plan.confined(TILT, low, high, 0.25)

    def finished(self, iterations: int) -> "Plan":
        """Converged, and without the corrections that are worth nothing."""
        plan = self.cheaper(iterations).cheaper(8 + iterations // 4, 0.05)
        idle = np.linalg.norm(plan.unknowns[:, KICK], axis=1) * self.chain.model.speed_mps < 0.3
        unknowns, scale = plan.unknowns.copy(), plan.chain.scale.copy()
        unknowns[idle, KICK] = scale[idle, KICK] = 0
        bare = replace(plan, chain=replace(plan.chain, scale=scale), unknowns=unknowns).closed(20)
        plan = bare if bare and (bare.cost - plan.cost) * self.chain.model.speed_mps < 0.2 else plan
        return replace(plan, unknowns=Shooting(plan.chain, plan.longest).close(plan.unknowns, 3, tol=1e-14)[0])

    def trajectory(self) -> Trajectory:
        model, sizes = self.chain.model, self.burns()
        days = (self.unknowns[:, TIME] - self.launch) * model.time_days
        names = dict(zip(np.flatnonzero(sizes[1:-1]) + 1, range(1, len(sizes)), strict=False))
        named = {0: "departure"} | {i: f"correction {n}" for i, n in names.items()} | {-1: "insertion"}
        burns = [Burn(text, float(days[i]), float(sizes[i] * model.speed_mps)) for i, text in named.items() if sizes[i]]
        legs = coasts(self.chain, self.unknowns)
        start = legs[0].states[0] - model.state("primary", self.launch)
        radii = np.exp(self.unknowns[:, RADIUS])
        passes = [leg.fly(events=Periapsis("secondary", within=PASSING)).events[0] for leg in legs]
        flybys = [
            np.linalg.norm(state[:3] - model.position("secondary", time))
            for hits in passes
            for time, state in zip(hits.times, hits.states, strict=True)
            if time < self.unknowns[-1, TIME] - 0.02
        ]
        heights = {"parking_km": ("primary", radii[0]), "lunar_km": ("secondary", radii[-1])}
        heights |= {"lowest_flyby_km": ("secondary", min(flybys))} if flybys else {}
        facts = {
            key: (radius - model.orbit_radius(role)) * model.units.length_km for key, (role, radius) in heights.items()
        }
        facts["inclination_deg"] = np.degrees(np.arccos(triad(start[:3], start[3:])[2, 2].clip(-1, 1)))
        facts["c3_km2_s2"] = (start[3:] @ start[3:] - 2 * (self.unknowns[0, SPEED] - sizes[0]) ** 2) * (
            model.speed_mps / 1000
        ) ** 2
        return trajectory(f"real transfer from the design '{self.sketch.name}'", legs, burns, facts)

    def closed(self, iterations: int, damping: float = 0.0) -> "Plan | None":
        shooting = Shooting(self.chain, self.longest)
        unknowns, gap = shooting.close(self.unknowns, iterations, damping=damping)
        return replace(self, unknowns=unknowns) if gap <= CLOSED and shooting.clear(unknowns) else None

    def confined(self, column: int, low: float, high: float, stride: float) -> "Plan | None":
        """Walk one unknown of the departure into a range, keeping the cost low on the way, and bound it there."""
        plan, step = self, stride
        for _ in range(80):
            value = plan.unknowns[0, column]
            wanted = np.clip(np.clip(value, low, high), value - step, value + step)
            inside = low <= wanted <= high
            chain = replace(plan.chain, **{name: getattr(plan.chain, name).copy() for name in ("scale", "low", "high")})
            chain.low[0, column], chain.high[0, column] = (low, high) if inside else (wanted, wanted)
            chain.scale[0, column] = 1
            shooting = Shooting(chain, self.longest)
            guess = plan.unknowns + shooting.step(plan.unknowns, *shooting.gaps(plan.unknowns, True))[0]
            moved = replace(plan, chain=chain, unknowns=guess).closed(15)
            if moved and inside:
                return moved
            plan, step = (moved.cheaper(4), min(1.5 * step, stride)) if moved else (plan, step / 3)
            if step < stride / 200:
                break
        return None
