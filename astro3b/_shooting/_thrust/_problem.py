"""A trajectory under low thrust as a shooting problem. Each node is the middle of a cell of time.

A node's burn is its cell's throttle: a vector on the inertial axes, whose length is 1 at full thrust. The first and the
last node have cells of no width, and so has a node that marks a switch of the engine. _kernels/thrust/cells.pxi has
the equations and the cost.

The mass is no variable. Each cell has an acceleration, which is held for a round of the optimiser and then renewed.
That burning early makes the spacecraft lighter later is told to the optimiser by the cells' prices instead.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ..._base._arrays import Bools, Floats, positions, velocities
from ..._base._lazy import lazy
from ..._engine._threads import is_cancelled
from ..._kernels import shooting
from ..._numerics._stops import NotConverged, Stop
from .._impulsive._limits import Burning, Limit, Row
from .._impulsive._nodes import BURN, NodeStates, charted_states
from .._impulsive._problem import ImpulsiveProblem
from ._engine import Engine

# A cell's burn counts as no larger than this share of the change that gravity makes in it. A strong engine's throttle
# is then moved in steps that suit the trajectory, and not the engine.
_LARGEST_BURN = 0.3
_RADII_FOR_PRICES = 1.0, 0.1, 0.01  # of the step whose multipliers give the primer; at an optimum, any gives the same
# On a throttle above 1, in each round of the optimiser and from then on. At the last, the excess is about 0.1%.
PENALTIES = (1.0, 4.0, 16.0, 64.0, 250.0, 1000.0)


@dataclass(frozen=True, eq=False)
class ThrustProblem(ImpulsiveProblem):
    """`penalty` is that on a throttle above 1. A higher `least_penalty` keeps the optimiser nearer its first route."""

    elastic: bool = False
    penalty: float = PENALTIES[0]
    engine: Engine = field(kw_only=True)
    minimises_time: bool = field(default=False, kw_only=True)
    least_penalty: float = field(default=PENALTIES[0], kw_only=True)

    penalties: ClassVar[tuple[float, ...]] = PENALTIES
    on_the_bound: ClassVar[float] = 1e-4  # making the thrust true moves it so far

    @property
    def cells(self) -> np.ndarray:
        return self.nodes.cell

    @property
    def throttles(self) -> Floats:
        return self.nodes.burn_sizes

    @lazy
    def widths(self) -> Floats:
        return self.dynamics.compiled(self.nodes.times).cell_widths(self.end_orbits, self.nodes.records())

    @lazy
    def states(self) -> Floats:
        """Of the nodes, on the inertial axes."""
        return charted_states(self.dynamics, self.nodes, self.end_orbits).before

    @property
    def dynamical_times(self) -> Floats:
        return self.nodes.length / self.nodes.speed

    @lazy
    def match_times(self) -> Floats:
        """The edges between the cells."""
        return np.maximum.accumulate(self.nodes.times + self.widths / 2)[:-1]

    @property
    def delta_vs(self) -> Floats:
        """Of the cells."""
        return self.cells["acceleration"] * self.widths * self.throttles

    @property
    def has_arcs(self) -> bool:
        """Whether each cell is held on or off."""
        return bool(self.cells["is_on"].any() or not self.nodes.scale[:, BURN].any())

    @lazy
    def burning(self) -> list[Burning]:
        """Its arcs of thrust, once it has arcs."""
        is_on = self.cells["is_on"]
        firsts, lasts = np.flatnonzero(np.diff(is_on) > 0), 1 + np.flatnonzero(np.diff(is_on) < 0)
        spent = np.cumsum(self.delta_vs)
        durations = self.nodes.times[lasts] - self.nodes.times[firsts]
        return list(map(Burning, firsts.tolist(), lasts.tolist(), durations, spent[lasts] - spent[firsts]))

    @property
    def burn_count(self) -> int:
        return len(self.burning)

    def rows_of(self, constraint: Limit) -> list[Row]:
        return constraint.rows_under_thrust(self.nodes, self.burning)

    @property
    def overload(self) -> float:
        """The share of the Δv that is beyond the engine."""
        beyond = self.cells["acceleration"] * self.widths @ np.maximum(self.throttles - 1, 0)
        return float(beyond / max(self.delta_vs.sum(), np.finfo(float).tiny))

    @lazy
    def forbidden_burns(self) -> Bools:
        return np.zeros(self.node_count, bool)

    @lazy
    def cost(self) -> float:
        """Its Δv, or its time in the same units, as that would be with no throttle above 1, to first order."""
        excess = np.maximum(self.throttles - 1, 0)
        overload = self.penalty * self.cells["acceleration"] * self.widths @ excess**2
        return float(overload + (self.engine.thrust * self.duration if self.minimises_time else self.delta_vs.sum()))

    def node_states(self) -> NodeStates:
        """Those of the two coasts that reach the edges of each cell as its thrust would."""
        widths = self.widths[:, None]
        changes = self.cells["acceleration"][:, None] * widths * self.nodes.variables[:, BURN]
        places = positions(self.states) - changes * widths / 8
        before, after = (np.hstack([places, velocities(self.states) + sense * changes / 2]) for sense in (-1, 1))
        return NodeStates(before, after, np.broadcast_to(np.eye(3), (self.node_count, 3, 3)))

    @lazy
    def defect_sizes(self) -> Floats:
        """The natural size of each component of each defect."""
        sizes = np.repeat(np.column_stack([self.nodes.length, self.nodes.speed]), 3, axis=1)
        return np.sqrt(sizes[:-1] * sizes[1:])

    def scaled(self) -> tuple[np.ndarray, tuple[float, float, float]]:
        """The nodes' records with the throttles' scales; and the penalty, the authority and a cell's usual cost."""
        nodes = self.nodes
        records = nodes.records()
        capacities = self.cells["acceleration"] * self.widths
        may_thrust = (capacities > 0) & (nodes.scale[:, BURN.start] > 0)
        natural = np.minimum(capacities, _LARGEST_BURN * nodes.speed**2 / nodes.length * self.widths)
        natural = np.where(self.cells["is_on"], capacities, natural)
        usual = natural[may_thrust].mean() if may_thrust.any() else 1.0
        # With these scales, a step moves every throttle by the same multiple of its primer, however wide its cell.
        records["scale"][:, BURN] = 0.0
        records["scale"][may_thrust, BURN] = (np.sqrt(usual * natural[may_thrust]) / capacities[may_thrust])[:, None]
        # The authority is what a weak cell can do to a defect. Defects count as removed when they are far below it.
        authority = np.quantile((natural / nodes.speed)[may_thrust], 0.1) if may_thrust.any() else 1.0
        return records, (self.penalty, float(authority), float(usual))

    def shooter(self) -> shooting.Shooter:
        if is_cancelled():  # every step needs a shooter, and the polish of a spiral can take a minute
            raise NotConverged("it was interrupted")
        records, engine = self.scaled()
        dynamics = self.dynamics.compiled(self.nodes.times)
        return shooting.Shooter(
            dynamics, self.end_orbits, records, self.limits, self.constraints, self.tol, self.elastic, engine
        )

    def primer(self) -> Floats:
        """Lawden's primer vector at the edges between the cells. It raises `NotConverged` if there is none."""
        shooter = self.shooter()
        for radius in _RADII_FOR_PRICES:
            if (prices := shooter.prices(radius)) is not None:
                return -prices[:, 3:6] / self.defect_sizes[:, 3:]
        raise NotConverged(Stop.SINGULAR.reason)
