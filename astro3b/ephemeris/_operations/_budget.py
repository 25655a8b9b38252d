"""One table of all the Δv that a mission must carry, and of its fuel."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..._base._arguments import as_number, as_positive
from ..._base._notes import figure
from ..._base._records import Result, Rows, Value
from ...transfers._spacecraft import Spacecraft
from .._trajectory import Trajectory
from ._corrections import Corrections
from ._reference import is_launched
from ._station_keeping import YEAR_DAYS, StationKeeping


@dataclass(frozen=True)
class BudgetLine(Value, kind="budget_line"):
    """One row of a `Budget`.

    Attributes
    ----------
    name : str
    delta_v_mps : float
    fuel_kg : float or None
        From the mass that the rows above it leave.
    note : str
    """

    name: str
    delta_v_mps: float
    fuel_kg: float | None
    note: str


@dataclass(frozen=True, eq=False, repr=False)
class Budget(Result, kind="budget"):
    """The outcome of `budget`. Its page is a report of the whole mission.

    Attributes
    ----------
    lines : tuple of BudgetLine
        What the spacecraft itself must give.
    launcher_mps : float
        The departure from a parking orbit about the Earth, which is in no line.
    trajectory, corrections, upkeep, percent, mass_kg, isp_s
        As they were given.
    """

    trajectory: Trajectory
    corrections: Corrections | None
    upkeep: StationKeeping | None
    percent: float
    mass_kg: float | None
    isp_s: float | None
    launcher_mps: float
    lines: tuple[BudgetLine, ...]

    _derived = ("total_delta_v_mps", "fuel_kg")

    @property
    def total_delta_v_mps(self) -> float:
        """The sum of the lines."""
        return math.fsum(line.delta_v_mps for line in self.lines)

    @property
    def fuel_kg(self) -> float | None:
        """The same in fuel; None if no mass was given."""
        return None if self.mass_kg is None else math.fsum(line.fuel_kg or 0.0 for line in self.lines)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each line, and one for the total."""
        launcher = f"without the launcher's {self.launcher_mps:,.1f} m/s" if self.launcher_mps else ""
        lines = [*self.lines, BudgetLine("total", self.total_delta_v_mps, self.fuel_kg, launcher)]
        return Rows([each.name for each in fields(BudgetLine)], (dict(vars(line)) for line in lines))

    def _summary(self) -> dict[str, str]:
        lines = {"mission": self.trajectory.name}
        if self.mass_kg is not None:
            lines["spacecraft"] = f"{self.mass_kg:,.6g} kg at the start, Isp {self.isp_s:,.6g} s"
        for row in self.rows:
            fuel = "" if row["fuel_kg"] is None else f" {figure(row['fuel_kg'], 2):>9} kg"
            lines[row["name"]] = f"{row['delta_v_mps']:9.2f} m/s{fuel}  {row['note']}".rstrip()
        return lines


def budget(
    trajectory: Trajectory,
    corrections: Corrections | None = None,
    upkeep: StationKeeping | None = None,
    disposal: Trajectory | None = None,
    *,
    percent: float = 99.0,
    mass_kg: float | None = None,
    isp_s: float | None = None,
    stay_days: float | None = None,
) -> Budget:
    """Add up a trajectory's own burns, its corrections and its upkeep.

    Parameters
    ----------
    trajectory : Trajectory
    corrections : Corrections, optional
        Of that trajectory.
    upkeep : StationKeeping, optional
        Of its stay.
    disposal : Trajectory, optional
        Or any other that follows the stay. Its burns come last.
    percent : float
        The percentile of the corrections and of the upkeep. To add two is cautious, since bad runs seldom coincide.
    mass_kg, isp_s : float, optional
        The mass at separation and the engine's specific impulse, for the fuel. Under low thrust they are the
        spacecraft's own.
    stay_days : float, optional
        For which the upkeep is counted; by default the trajectory's own stay.

    Returns
    -------
    Budget

    Examples
    --------
    >>> import astro3b as a3
    >>> leo, llo = a3.transfers.Parking("earth", 200), a3.transfers.Parking("moon", 100)
    >>> real = a3.ephemeris.between(leo, llo, max_days=3, depart="2027-03-14", effort=0.01)
    >>> table = a3.ephemeris.budget(real, mass_kg=1000, isp_s=320)
    >>> print(f"{table.total_delta_v_mps / 1000:.1f} km/s takes {table.fuel_kg / 1000:.2f} t")
    0.9 km/s takes 0.25 t
    """
    for given, kind, name in [
        (trajectory, Trajectory, "trajectory"),
        (corrections, Corrections | None, "corrections"),
        (upkeep, StationKeeping | None, "upkeep"),
        (disposal, Trajectory | None, "disposal"),
    ]:
        if not isinstance(given, kind):
            raise TypeError(f"{name} cannot be a value of the type {type(given).__name__}; see help(budget)")
    percent = as_percent(percent)
    engine = checked_engine(trajectory.spacecraft, mass_kg, isp_s)
    launched = int(is_launched(trajectory))
    items = _own_items(trajectory)[launched:]
    if corrections is not None:
        studied = corrections.trajectory
        if (studied.start, studied.burns) != (trajectory.start, trajectory.burns):
            raise ValueError(
                f"these corrections are those of another trajectory, with other burns or dates: {studied.name}, from "
                f"{studied.start}. What follows a stay goes in as disposal="
            )
        items.append(
            ("corrections", max(float(corrections.percentile(percent)), 0.0), _of_runs(percent, corrections.lost))
        )
    if upkeep is not None:
        days = _days_of_upkeep(trajectory, stay_days)
        cost_mps = float(upkeep.percentile(percent)) * days / YEAR_DAYS
        items.append(("upkeep", cost_mps, f"for {days:,.6g} days, {_of_runs(percent, upkeep.lost)}"))
    elif stay_days is not None:
        raise ValueError("stay_days is the time for which the upkeep is counted, so it needs upkeep=")
    items += _own_items(disposal) if disposal else []

    spent_mps = np.cumsum([0.0, *(delta_v_mps for _, delta_v_mps, _ in items)])
    fuels_kg = np.diff([engine.fuel_for(each) for each in spent_mps]).tolist() if engine else [None] * len(items)
    lines = tuple(BudgetLine(name, mps, kg, text) for (name, mps, text), kg in zip(items, fuels_kg, strict=True))
    launcher_mps = trajectory.burns[0].delta_v_mps if launched else 0.0
    mass_kg, isp_s = (engine.mass_kg, engine.isp_s) if engine else (None, None)
    return Budget(trajectory, corrections, upkeep, percent, mass_kg, isp_s, launcher_mps, lines)


def as_percent(value: Any) -> float:
    percent = as_number(value, "percent", 0, 100)
    if percent <= 1:
        raise ValueError(f"percent={percent:g} is a share, and it must be a percentage, such as 99")
    return percent


def _own_items(real: Trajectory) -> list[tuple[str, float, str]]:
    """The name, the Δv and the note of each burn."""
    if real.spacecraft:
        return [("thrust", real.total_delta_v_mps, f"in {len(real.thrust_arcs)} arcs")]
    return [(row["name"], row["delta_v_mps"], f"on {row['date'][:10]}") for row in real.burn_table.rows]


def checked_engine(own: Spacecraft | None, mass_kg: float | None, isp_s: float | None) -> Spacecraft | None:
    """One for the rocket equation, in which the thrust plays no part."""
    if own is not None:
        if mass_kg not in (None, own.mass_kg) or isp_s not in (None, own.isp_s):
            raise ValueError(f"this trajectory was flown by a spacecraft of {own}; leave out mass_kg and isp_s")
        return own
    if mass_kg is None and isp_s is None:
        return None
    if mass_kg is None or isp_s is None:
        raise ValueError("the fuel needs both mass_kg and isp_s")
    return Spacecraft(as_positive(mass_kg, "mass_kg"), 1.0, isp_s)


def _of_runs(percent: float, lost: Any) -> str:
    return f"at {percent:g}% of {len(lost):,} runs" + (
        f", NOT counting {lost.sum():,} that were lost" if lost.any() else ""
    )


def _days_of_upkeep(trajectory: Trajectory, stay_days: float | None) -> float:
    if stay_days is not None:
        return as_positive(stay_days, "stay_days")
    if trajectory.arrival_day is None and trajectory.revolutions is None:
        raise ValueError("this trajectory has no stay, so give stay_days: the time for which to count the upkeep")
    return trajectory.flight_days - (trajectory.arrival_day or 0.0)
