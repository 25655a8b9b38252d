"""`finite_burns`."""

from dataclasses import replace

from .._base._progress import progress
from .._numerics._stops import NotConverged
from .._shooting._thrust._finite_burns import with_finite_burns
from ..models._interface import DAY_S
from ._between._thrust._record import transfer_under_thrust
from ._limits import Limits
from ._posing import posed
from ._powered_legs import require_engine_for, shortage_of_fuel
from ._spacecraft import Spacecraft, as_spacecraft, engine_of, usable_fuel_kg
from ._trajectory import duration_text
from ._transfer import NoTransfer, Transfer


def finite_burns(design: Transfer, spacecraft: Spacecraft) -> Transfer:
    """A design with each impulse made a burn of that engine, and their times and steering optimised.

    Parameters
    ----------
    design : Transfer
        One with impulses. For real dates, give the spacecraft to `ephemeris.transition` instead.
    spacecraft : Spacecraft

    Returns
    -------
    Transfer
        It has the same ends, and no more arcs than the design has burns. Its `gravity_loss_mps` is its Δv less that
        of the impulses. It may last longer than the design by the length of its first and last burns.

    Raises
    ------
    NoTransfer
        If the engine is too weak to follow the design. `between` can then find another way.

    Examples
    --------
    >>> from astro3b.transfers import Parking, Spacecraft, between, finite_burns
    >>> design = between(Parking("earth", 300), Parking("earth", 20_000), max_days=0.2, effort=0.05)
    >>> flown = finite_burns(design, Spacecraft(mass_kg=1000, thrust_n=2000, isp_s=320))
    >>> print(f"{flown.gravity_loss_mps:.0f} m/s are lost in {len(flown.thrust_arcs)} burns")
    13 m/s are lost in 2 burns
    """
    _require_impulses(design)
    models = [leg.model for leg in design.legs]
    engine = engine_of(as_spacecraft(spacecraft), models)
    require_engine_for_impulses(design, spacecraft)
    units = models[0].units
    try:
        impulsive, _ = posed(design, units, for_thrust=True)
        constraints = (design.limits or Limits()).constraints(units, impulsive.duration)
        with progress("Making the burns finite", 1):
            problem = with_finite_burns(replace(impulsive, constraints=constraints), engine)
        flown = transfer_under_thrust(design.name, problem, spacecraft, design.start, design.end)
    except NotConverged as failure:
        raise NoTransfer(
            f"the burns of '{design.name}' could not be made finite ({failure}). {_need(design, spacecraft)}"
        ) from None
    require_engine_for(spacecraft, flown.legs, "the transfer with finite burns")
    loss_mps = flown.total_delta_v_mps - design.total_delta_v_mps
    return replace(flown, gravity_loss_mps=loss_mps)


def require_engine_for_impulses(design: Transfer, spacecraft: Spacecraft) -> None:
    """Raise `NoTransfer` at once if it has too little fuel for them, or would burn for longer than the whole flight."""
    fuel_kg = spacecraft.fuel_for(design.total_delta_v_mps)
    if fuel_kg > usable_fuel_kg(spacecraft):
        raise NoTransfer(f"even with impulses, the design {shortage_of_fuel(spacecraft, fuel_kg)}")
    if _burning_days(design, spacecraft) > design.flight_days:
        raise NoTransfer(f"the design lasts for only {design.flight_days:.3g} days. {_need(design, spacecraft)}")


def _burning_days(design: Transfer, spacecraft: Spacecraft) -> float:
    impulse_n_s = spacecraft.fuel_for(design.total_delta_v_mps) * spacecraft.exhaust_speed_mps
    return impulse_n_s / (spacecraft.duty_cycle * spacecraft.thrust_n) / DAY_S


def _need(design: Transfer, spacecraft: Spacecraft) -> str:
    return (
        f"This engine needs {duration_text(_burning_days(design, spacecraft))} for its burns; give the spacecraft to "
        "between, which can split a burn or find another way"
    )


def _require_impulses(design: Transfer) -> None:
    if getattr(getattr(design, "model", None), "dated", False):
        raise TypeError("for finite burns on real dates, call ephemeris.transition(design, date, spacecraft=...)")
    if not isinstance(design, Transfer):
        raise TypeError(f"the design must be a Transfer, not a value of the type {type(design).__name__}")
    if design.spacecraft:
        raise ValueError("this design is under thrust already; for another engine, call between again")
    if not design.burns:
        raise ValueError(f"the design '{design.name}' has no burns")
