from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base._arrays import Floats, Ints

_Records = np.ndarray[Any, Any]
_Orbits = tuple[EndOrbit | None, EndOrbit | None]

arc_dtype: np.dtype[Any]
body_dtype: np.dtype[Any]
cell_dtype: np.dtype[Any]
flight_dtype: np.dtype[Any]
limit_dtype: np.dtype[Any]
node_dtype: np.dtype[Any]
system_dtype: np.dtype[Any]
track_dtype: np.dtype[Any]

class EndOrbit:
    def __init__(
        self,
        kind: int,
        breaks: Floats | None = None,
        coefficients: Floats | None = None,
        function: Callable[[Floats], Floats] | None = None,
        pair: Floats | None = None,
    ) -> None: ...

class Dynamics:
    def __init__(
        self,
        variant: str,
        systems: _Records,
        bodies: _Records,
        window: Floats | None = None,
        span: tuple[float, float] = ...,
        own_flights: Any = None,
        programs: Any = (),
    ) -> None: ...
    def body_frames(self, times: Floats, bodies: Ints) -> _Records: ...
    def fly(self, flights: _Records, tol: float, with_jacobian: bool) -> None: ...
    def track(self, arcs: _Records, tol: float) -> _Records: ...
    def node_states(self, orbits: _Orbits, nodes: _Records, last: int) -> _Records: ...
    def local_scales(self, states: Floats, times: Floats) -> _Records: ...
    def cell_widths(self, orbits: _Orbits, nodes: _Records) -> Floats: ...
    def place_nodes(self, nodes: _Records, states: Floats) -> None: ...
    def mesh(
        self, ends: _Records, arcs: _Records, burn_times: Floats, tol: float, spacing: float, most: int
    ) -> _Records | str: ...

class Shooter:
    def __init__(
        self,
        dynamics: Dynamics,
        orbits: _Orbits,
        nodes: _Records,
        limits: _Records,
        constraints: Sequence[Any],
        tol: float,
        elastic: bool,
        engine: tuple[float, float, float] | None = None,
    ) -> None: ...
    @property
    def variables(self) -> Floats: ...
    @property
    def infeasibility(self) -> float: ...
    @property
    def is_feasible(self) -> bool: ...
    @property
    def cost(self) -> float: ...
    @property
    def speed(self) -> float: ...
    @property
    def intervals(self) -> _Records: ...
    @property
    def rows(self) -> _Records: ...
    def prices(self, radius: float) -> Floats | None: ...
    def convex_step(self, radius: float, damping: float = 0.0) -> Floats | None: ...
    def newton_step(self, radius: float) -> tuple[Floats, float]: ...
    def restore_feasibility(
        self, iterations: int, damping: float, new_burns: bool, enough: float, advance: Callable[[float], None] | None
    ) -> int: ...
    def correct_step(self) -> bool: ...
    def take_cone_steps(self, steps: int, radius: float) -> float: ...
    def take_newton_steps(self, steps: int, radius: float) -> None: ...
    def take_curved_steps(self, steps: int, radius: float) -> float: ...
