"""The integrators, as objects that a worker in any process can use."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from .. import _kernels
from . import _reference


class Integrator(Protocol):
    # A batch of fewer trajectories × time units takes only a few milliseconds, and is flown in the calling thread.
    worth_threads: ClassVar[float]

    @property
    def checkpoint_key(self) -> str:
        """Its name in checkpoints, which must never change."""

    @property
    def lanes(self) -> int:
        """How many trajectories a chunk should have at least."""

    @property
    def fly(self) -> Any:
        """A function with the arguments of `_kernels.taylor.fly`."""


@dataclass(frozen=True)
class Taylor:
    """Taylor series, for point masses. `variant` is an instruction set, such as "avx2"."""

    variant: str

    worth_threads: ClassVar[float] = 2000.0

    @property
    def checkpoint_key(self) -> str:
        return self.variant

    @property
    def lanes(self) -> int:
        return _kernels.taylor.lanes

    @property
    def fly(self) -> Any:
        return _kernels.build(self.variant).fly


@dataclass(frozen=True)
class Interpreter:
    """Taylor series of a program, for a user's own equations or events."""

    variant: str

    worth_threads: ClassVar[float] = 500.0

    @property
    def checkpoint_key(self) -> str:
        return f"{self.variant} interpreter"

    @property
    def lanes(self) -> int:
        return _kernels.taylor.lanes

    @property
    def fly(self) -> Any:
        return _kernels.build(self.variant, "interpreter").fly


@dataclass(frozen=True)
class Collocation:
    """Gauss–Lobatto collocation, for an ephemeris with more forces than point masses."""

    variant: str

    worth_threads: ClassVar[float] = 16.0

    @property
    def checkpoint_key(self) -> str:
        return f"{self.variant} collocation"

    @property
    def lanes(self) -> int:
        return _kernels.taylor.lanes

    @property
    def fly(self) -> Any:
        return _kernels.build(self.variant, "collocation").fly


@dataclass(frozen=True)
class RungeKutta78:
    """The Fortran reference."""

    worth_threads: ClassVar[float] = 0.0  # it cannot take Ctrl-C, so the calling thread must stay free to
    checkpoint_key: ClassVar[str] = "rk78"
    lanes: ClassVar[int] = 1

    @property
    def fly(self) -> Any:
        return _reference.fly
