"""`astro3b mission`, `free-return` and `disposal`."""

from pathlib import Path
from typing import Any

import click

from .. import ephemeris, has_fortran
from .._base._arguments import as_count, as_number
from .._base._extras import need
from .._base._notes import note
from ..ephemeris._operations._budget import as_percent, checked_engine
from ..ephemeris._operations._corrections import MOST_RUNS
from ..io._export import as_object_name
from ..io._files import require_writable
from ..models import CR3BP
from ..orbits import Orbit, Torus
from ._dated import (
    DISTURBANCES,
    INJECTION,
    NAVIGATION,
    chosen,
    dated_from,
    disturbance_options,
    ephemeris_options,
    injection_options,
    navigation_options,
    window_option,
)
from ._ends import LIMITS, ORBIT_FORMS, end_from, limit_options
from ._forces import forces_from
from ._shared import (
    FILE,
    FOLDER,
    burns_option,
    dated_output_options,
    deliver,
    examples,
    json_option,
    pair_from,
    pair_options,
    print_json,
    search_options,
    sweep_from,
    sweep_options,
)
from ._spacecraft import spacecraft_from, spacecraft_options

_TRAJECTORY_FILES = ("trajectory.oem", "trajectory.json", "burns.csv")
_BUDGET_FILES = ("budget.csv", "budget.npz", "mission.html")
_FORMS = f"""{ORBIT_FORMS}
  gto.opm  gateway.oem  mission.json      a dated state, or a trajectory that is met where it then is
An inclination is to the body's equator."""


@click.command(
    epilog=_FORMS
    + "\n\n"
    + examples(
        "mission earth:200 nrho --depart 2027-03 --max-days 130 --stay-days 60 --mass-kg 25 --isp-s 220 --out gateway",
        "mission gto.opm dro:period-days=14 --max-days 60 --out rideshare",
        "mission moon:100:90 gateway.oem --arrive 2027-06-10..2027-06-17 --max-days 1 --out ascent",
        "mission earth:200:28.5 halo:L2:north:amplitude-z-km=400000 --system sun-earth --depart 2027-03 --max-days 120",
    )
)
@click.argument("start")
@click.argument("end")
@window_option("--depart", "When it leaves. One date is that very instant.")
@window_option("--arrive", "When it arrives.")
@click.option("--stay-days", type=float, help="For how long it stays at END.")
@click.option("--out", type=FOLDER, default="mission", help="The folder for its files.")
@click.option("--name", default="SPACECRAFT", help="Of the object in the OEM.")
@limit_options
@click.option("--runs", type=int, default=1000, help="Of the corrections and of the upkeep; 0 leaves both out.")
@click.option("--day", "days", type=float, multiple=True, help="Of a correction. May be repeated.  [default: chosen]")
@click.option("--percent", type=float, default=99.0, help="Their percentile in the budget.")
@injection_options
@navigation_options
@disturbance_options
@spacecraft_options
@pair_options
@ephemeris_options
@search_options
@sweep_options
@json_option
def mission(start: str, end: str, out: Path, **given: Any) -> None:
    """From two ends and their dates to an OEM, a table of burns, a budget and a page.

    With --mass-kg and --isp-s the budget has the fuel. With --thrust-n too, the transfer is flown by that engine.
    """
    is_impulsive = all(
        given[name] is None for name in ("thrust_n", "dry_mass_kg", "duty_cycle", "thrust_in_shadow", "full_power_au")
    )
    if given["dry_mass_kg"] is not None and given["thrust_n"] is None:
        raise click.UsageError("--dry-mass-kg limits a design with --thrust-n; with impulses, see the budget's fuel")
    spacecraft = None if is_impulsive else spacecraft_from(given)
    _require_a_budget(given)
    system = CR3BP.of(*pair_from(given))
    first, last = (_end_from(text, system) for text in (start, end))
    need("plotly", "views")
    if not out.is_dir():
        require_writable(out)

    settings = chosen(given, *LIMITS, "depart", "arrive", "stay_days", "planets", "seed", "effort")
    real = ephemeris.between(
        first, last, **settings, spacecraft=spacecraft, file=given["spk"], **forces_from(given), **sweep_from(given)
    )
    out.mkdir(exist_ok=True)
    for name in _BUDGET_FILES:  # those of an earlier mission must not pass for this one's, if a later step fails
        (out / name).unlink(missing_ok=True)
    real.save(out / "trajectory.json")
    real.save(out / "trajectory.oem", name=given["name"])
    (real.thrust_table if spacecraft else real.burn_table).save(out / "burns.csv")
    if not given["as_json"]:
        click.echo(repr(real))

    budget = _budget(real, given)
    for name in _BUDGET_FILES:
        budget.save(out / name)
    check = real.verify() if has_fortran() else None
    if given["as_json"]:
        print_json(
            {"trajectory": real.to_dict(), "budget": budget.rows, "confirmed": None if check is None else bool(check)}
        )
    else:
        click.echo(
            "\n".join(
                repr(each)
                for each in (check, real.eclipses(), budget.corrections, budget.upkeep, budget)
                if each is not None
            )
        )
    click.echo(f"Wrote {', '.join(_TRAJECTORY_FILES + _BUDGET_FILES)} in {out}", err=True)
    if check is not None and not check:
        raise RuntimeError("the Fortran integrator does not confirm this trajectory")


def _require_a_budget(given: dict[str, Any]) -> None:
    """A wrong setting is named before the search."""
    checked_engine(None, given["mass_kg"], given["isp_s"])
    as_count(given["runs"], "--runs", 0, MOST_RUNS)
    as_percent(given["percent"])
    as_object_name(given["name"])
    for name, value in chosen(given, *INJECTION, *NAVIGATION, *DISTURBANCES).items():
        as_number(value or 0.0, f"--{name.replace('_', '-')}", low=0)
    if given["sunlight_sigma"] and not given["sunlight_m2_kg"]:
        raise click.UsageError("--sunlight-sigma is a share of --sunlight-m2-kg, so it needs that")


def _end_from(text: str, system: CR3BP) -> Any:
    path = Path(text)
    if path.is_file() or path.suffix.lower() in (".json", ".npz", ".opm", ".oem", ".bsp", ".xml"):
        return dated_from(path, ephemeris.State, Orbit, Torus)
    return end_from(text, system)


def _budget(real: ephemeris.Trajectory, given: dict[str, Any]) -> ephemeris.Budget:
    corrections = upkeep = None
    if given["runs"]:
        settings = chosen(given, "runs", "seed", *NAVIGATION)
        corrections = ephemeris.corrections(real, days=given["days"] or None, **settings, **chosen(given, *INJECTION))
        # The upkeep is judged over two revolutions or more, which the orbit's counterpart has even if the stay has not.
        orbits = [each for each in (real.stay, real.stay and real.end_orbit) if each and (each.revolutions or 0) >= 2]
        if orbits:
            upkeep = ephemeris.station_keeping(orbits[0], **settings, **chosen(given, *DISTURBANCES))
        elif real.stay:
            note("The stay is not on two revolutions or more of a periodic orbit, so no upkeep is counted for it.")
    return ephemeris.budget(real, corrections, upkeep, **chosen(given, "percent", "mass_kg", "isp_s"))


@click.command("free-return", epilog=examples("free-return --depart 2027-03-14 --flyby-km 6500 --save return.oem"))
@click.option("--depart", required=True, help="The date of the burn.")
@click.option("--parking-km", type=float, default=200.0, help="The altitude of the parking orbit.")
@click.option("--flyby-km", type=float, default=100.0, help="That of the perilune.")
@click.option("--return-km", type=float, default=50.0, help="That of the last perigee, as if there were no air.")
@click.option("--inclination-deg", type=float, help="Of the parking orbit.  [default: about the Moon's]")
@ephemeris_options
@burns_option
@dated_output_options
def free_return(**given: Any) -> None:
    """Round the Moon and back to the Earth, with one burn."""
    settings = chosen(given, "depart", "parking_km", "flyby_km", "return_km", "inclination_deg", "planets")
    deliver(ephemeris.free_return(**settings, file=given["spk"], **forces_from(given)), given)


@click.command(epilog=examples("disposal nrho.json --to moon --plot disposal.png"))
@click.argument("saved", type=FILE)
@click.option("--to", default="escape", help="Or the body that it is to strike.")
@click.option("--max-days", type=float, default=180.0, help="From the burn to the escape or the impact.")
@window_option("--depart", "When the burn may be made.  [default: in the last revolution]")
@click.option("--max-burn-mps", type=float, default=2000.0)
@navigation_options
@search_options
@burns_option
@dated_output_options
def disposal(saved: Path, **given: Any) -> None:
    """One burn that disposes of a spacecraft on a SAVED orbit on real dates, or on that of another tool's file."""
    settings = chosen(given, "to", "max_days", "depart", "max_burn_mps", "seed", "effort", *NAVIGATION)
    deliver(ephemeris.disposal(dated_from(saved), **settings), given)
