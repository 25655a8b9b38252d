"""A family with all that branch from it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._base._records import Result, Value
from ..models._describe import show_time
from ._bifurcations import Bifurcation
from ._motion import Autonomous

if TYPE_CHECKING:
    from ._family import Family


@dataclass(frozen=True, eq=False, repr=False)
class Branch(Value, kind="branch"):
    """What leaves a bifurcation on one side.

    Attributes
    ----------
    bifurcation : Bifurcation
    side : int
        `bifurcation.switch(side)` follows this family to its end.
    family : Family or None
        None if it could not be followed.
    failure : str
        Why not; otherwise empty.
    """

    bifurcation: Bifurcation
    side: int
    family: "Family | None"
    failure: str = ""

    def __repr__(self) -> str:
        return f"Branch({self._origin}: {self._outcome})"

    @property
    def _origin(self) -> str:
        orbit = self.bifurcation.orbit
        return f"order {self.bifurcation.order} at period {orbit.period:.6g}, side {self.side:+d}"

    @property
    def _outcome(self) -> str:
        if self.family is None:
            return f"not followed: {self.failure}"
        return f"to period {show_time(self.family.model, self.family.periods[-1])}, where it {self.family.end}"


@dataclass(frozen=True, eq=False, repr=False)
class BranchDiagram(Result, kind="branch_diagram"):
    """A family and those that branch from it. Indexing gives a `Branch`.

    Attributes
    ----------
    parent : Family
    branches : tuple of Branch
        In order along the parent, with those that could not be followed.
    """

    parent: "Family"
    branches: tuple[Branch, ...]

    @property
    def model(self) -> Autonomous:
        return self.parent.model

    @property
    def failures(self) -> tuple[Branch, ...]:
        """The branches that could not be followed."""
        return tuple(branch for branch in self.branches if branch.family is None)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each member. `branch` counts from 1, and is 0 for the parent."""
        rows = [{"branch": 0, "order": 1, "side": 0} | row for row in _with_six_components(self.parent)]
        for number, branch in enumerate(self.branches, start=1):
            if branch.family is not None:
                label = {"branch": number, "order": branch.bifurcation.order, "side": branch.side}
                rows += [label | row for row in _with_six_components(branch.family)]
        return rows

    def __len__(self) -> int:
        return len(self.branches)

    def __getitem__(self, index: int) -> Branch:
        return self.branches[index]

    def _summary(self) -> dict[str, str]:
        followed = len(self) - len(self.failures)
        lines = {
            "model": repr(self.model),
            "family": self.parent.name,
            "branches": f"{followed} of {len(self)} followed",
        }
        for number, branch in enumerate(self.branches, start=1):
            lines[str(number)] = f"{branch._origin}: {branch._outcome}"  # noqa: SLF001
        return lines


def _with_six_components(family: "Family") -> list[dict[str, Any]]:
    """Planar and spatial families share one table."""
    return [dict.fromkeys(("x", "y", "z", "vx", "vy", "vz"), 0.0) | row for row in family.rows]
