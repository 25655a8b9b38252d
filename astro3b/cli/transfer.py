"""`astro3b transfer`."""

from pathlib import Path
from typing import Any

import click

from .. import ephemeris, has_fortran, load, orbits, transfers
from ..bodies import at_the_centre
from ..ephemeris._model._dates import month_of
from ..ephemeris._model._solar_system import table_of
from ..ephemeris._transition._api import require_launch
from ..models import CR3BP, Bicircular, TwoMoons
from ..transfers._between._models import models_of
from ..transfers._between._request import request_of
from ..transfers._parking import role_of
from ..transfers._transfer import highlights
from ._ends import FORMS, LIMITS, end_from, limit_options
from ._forces import force_options, forces_from
from ._shared import (
    FILE,
    PICTURE_SUFFIXES,
    body_options,
    burns_option,
    check_suffix,
    dated_output_options,
    deliver,
    examples,
    libration_point,
    names_a_system,
    output_options,
    own_bodies,
    pair_from,
    pair_options,
    search_options,
    sweep_from,
    sweep_options,
    table_text,
    write_figure,
)
from ._spacecraft import spacecraft_from, spacecraft_options

# The options that each method takes.
_METHODS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "bicircular": (transfers.to_moon, ("lunar_km", "arrival", "start")),
    "patched": (transfers.to_moon_patched, ("inclination_deg", "beta_deg", "days_to_patch", "days_to_capture")),
    "lcs": (transfers.to_moon_through_lcs, ()),
}
_MOST_ARCS = 20  # that a budget lists; --burns writes them all


@click.group(
    epilog=examples(
        "transfer between earth:200 nrho --max-days 10", "transfer moon --method patched", "transfer planet earth mars"
    )
)
def transfer() -> None:
    """Design a transfer."""


@transfer.command(
    epilog=FORMS
    + "\n\n"
    + examples(
        "transfer between earth:200 nrho --max-days 130 --epoch 2027-03 --save gateway.oem",
        "transfer between nrho moon:100:90 --max-days 1 --plot descent.png",
        "transfer between halo:L1:amplitude-z-km=15000 dro:period-days=10 --max-days 25 --front",
        "transfer between earth:200 moon:100 --max-days 8 --max-burn-mps 1200 --min-altitude-km earth=150,moon=50",
        "transfer between nrho dro:period-days=14 --max-days 40 --thrust-n 0.5 --isp-s 2000 --mass-kg 1000",
        "transfer between ganymede.json europa.json --max-days 25",
        "transfer between ganymede:100 europa:100 --max-days 200 --both-moons --plot tour.png",
    )
)
@click.argument("start")
@click.argument("end")
@limit_options
@click.option("--front", is_flag=True, help="Give cost against time.")
@spacecraft_options
@click.option("--minimise", type=click.Choice(["fuel", "time"]), default="fuel", help="The time needs an engine.")
@pair_options
@click.option("--end-system", metavar="PRIMARY-SECONDARY", help="That of END, if it is another moon's or planet's.")
@click.option("--both-moons", is_flag=True, help="Between two moons: both pull all the way.")
@click.option(
    "--sun/--no-sun", default=None, help="Design in the bicircular model.  [default: with --epoch, or for shadows]"
)
@click.option("--epoch", help="Carry it to real dates, with its launch near this date or in this month.")
@click.option("--inclination-deg", type=float, help="With --epoch: of the Earth parking orbit, to the equator.")
@search_options
@sweep_options
@burns_option
@dated_output_options
@force_options
def between(start: str, end: str, front: bool, epoch: str | None, **given: Any) -> None:
    """The cheapest transfer from any orbit to any other, with impulses or with an engine."""
    spacecraft = spacecraft_from(given)
    if given["minimise"] == "time" and (front or not spacecraft):
        raise click.UsageError("--minimise time needs --thrust-n, --isp-s and --mass-kg, and does not go with --front")
    if given["both_moons"] and given["sun"]:
        raise click.UsageError("--both-moons and --sun are different models; with --epoch, all three bodies pull")
    for what, asked in {
        "--gravity": given["gravity"],
        "--sunlight-m2-kg": given["sunlight_m2_kg"],
        "--inclination-deg": given["inclination_deg"] is not None,
        f"--save {given['save']}": str(given["save"]).lower().endswith((".oem", ".bsp", ".spk")),
    }.items():
        if asked and not epoch:
            raise click.UsageError(f"{what} is for real dates, so it needs --epoch")
    system = CR3BP.of(*pair_from(given))
    end_system = CR3BP.of(*pair_from(given | {"system": given["end_system"]})) if given["end_system"] else system
    ends = end_from(start, system), end_from(end, end_system)
    needs_the_sun = bool(epoch) or given["thrust_in_shadow"] is False
    model = _two_moons(ends) if given["both_moons"] else _model_between(ends, system, given, needs_the_sun)
    if epoch:
        _require_real_dates(ends, model, epoch, given)
    options = {name: given[name] for name in (*LIMITS, "seed", "effort")} | {"spacecraft": spacecraft}
    options |= {} if front else {"minimise": given["minimise"]}
    search: Any = transfers.front if front else transfers.between
    design = search(*ends, model=model, **options, **sweep_from(given))
    if not epoch:
        _report(design, given)
        return
    limits = {name: given[name] for name in ("inclination_deg", "max_days")}
    try:
        deliver(ephemeris.transition(design, epoch, **limits, **forces_from(given)), given)
    except (RuntimeError, ValueError):
        click.echo(f"The design in the ideal model was:\n{design!r}", err=True)
        raise


def _require_real_dates(ends: tuple[Any, Any], model: Any, epoch: str, given: dict[str, Any]) -> None:
    """Build the dated model before the search, so that a wrong date, body or force is named at once."""
    require_launch(epoch, None, given["inclination_deg"], given["max_days"])
    request = request_of(*ends, model=model, **{name: given[name] for name in LIMITS})
    is_parked = isinstance(ends[0], transfers.Parking) and (request.start.body == 0 or ends[0].body == "earth")
    if given["inclination_deg"] is not None and not is_parked:
        raise click.UsageError("--inclination-deg is that of a parking orbit about the primary, and START is not one")
    first, *others = (system.model for system in request.dynamics.systems)
    if not (first.primary and first.secondary):
        raise click.UsageError("--epoch needs ends whose model names its bodies")
    planets = [at_the_centre(each.secondary) for each in others if each.secondary]
    date = (month_of(epoch) or [epoch])[0]
    real = ephemeris.Ephemeris.of(
        first.primary, first.secondary, date, planets=planets, distance_km=first.length_km, **forces_from(given)
    )
    table_of(real).cover(0.0, given["max_days"] / real.time_days)


def _two_moons(ends: tuple[Any, Any]) -> TwoMoons:
    first, second = models_of(list(ends), None)
    if first is second:
        raise click.UsageError(f"--both-moons needs ends at two moons of one planet, but both belong to {first!r}")
    return TwoMoons.joining(first, second)  # type: ignore[arg-type]


def _model_between(ends: tuple[Any, Any], system: CR3BP, given: dict[str, Any], needs_the_sun: bool) -> Any:
    """None leaves it to the ends."""
    own = [each.model for each in ends if hasattr(each, "model")]
    parked = [each for each in ends if isinstance(each, transfers.Parking)]
    if len(set(own)) > 1 or (not given["sun"] and not all(role_of(each, system) for each in parked)):
        return None
    model: Any = own[0] if own else system
    is_moon = model.primary is not None and model.primary.parent == "sun"
    if given["sun"] or (given["sun"] is None and needs_the_sun and is_moon):
        return Bicircular.of(model.primary, model.secondary, model.length_km)
    return model


@transfer.command(
    epilog=examples(
        "transfer moon --parking-km 167 --lunar-km 100 --max-days 120 --plot front.png",
        "transfer moon --method patched --parking-km 300 --plot transfer.png",
        "transfer moon --method lcs --save capture.json",
        "transfer moon --start capture.json --max-days 250",
    )
)
@click.option("--method", type=click.Choice(list(_METHODS)), default="bicircular", help="The designer.")
@click.option("--parking-km", type=float, default=200.0, help="Altitude of the Earth parking orbit.")
@click.option("--max-days", type=float, help="[default: 200 in all; for patched and lcs, 300 to the patch]")
@click.option("--lunar-km", type=float, help="bicircular: altitude of the lunar orbit.  [default: 100]")
@click.option(
    "--arrival", type=click.Choice(["any", "prograde", "retrograde"]), help="bicircular: the lunar orbit's sense."
)
@click.option("--start", type=FILE, help="bicircular: search around this saved transfer.")
@click.option("--inclination-deg", type=float, help="patched: between the two planes.  [default: 5.15]")
@click.option("--beta-deg", type=float, help="patched: the Moon's angle at the patch.  [default: the best]")
@click.option("--days-to-patch", type=(float, float), help="patched: the least and most days of the first coast.")
@click.option("--days-to-capture", type=(float, float), help="patched: those of the second.")
@pair_options
@search_options
@sweep_options
@click.option("--plot-detail", type=FILE, help="Draw the front's cheapest transfer, or the manifolds at the patch.")
@burns_option
@output_options
def moon(method: str, plot_detail: Path | None, **given: Any) -> None:
    """From an Earth parking orbit to the Moon.

    The bicircular method gives the front of cost against time, into a circular lunar orbit. The other two give
    one transfer that ends in ballistic capture.
    """
    design, own = _METHODS[method]
    check_suffix(plot_detail, PICTURE_SUFFIXES)
    for name in {name for _, names in _METHODS.values() for name in names} - set(own):
        if given[name] is not None:
            raise click.UsageError(f"--{name.replace('_', '-')} does not go with --method {method}")
    chosen = {
        name: given[name] for name in ("parking_km", "max_days", "seed", "effort", *own) if given[name] is not None
    }
    if names_a_system(given):
        if method != "bicircular":
            raise click.UsageError(f"--method {method} is for the Earth and the Moon alone")
        chosen["model"] = Bicircular.of(*pair_from(given))
    result = design(**chosen | ({"start": load(given["start"])} if given["start"] else {}), **sweep_from(given))
    best = _report(result, given)
    if plot_detail:
        write_figure(best.plot(frame="patch" if best is result else None).figure, plot_detail)


@transfer.command(
    epilog=examples(
        "transfer planet earth mars --from-amplitude-km 1e5 --to-amplitude-km 1e5 --plot mars.png",
        "transfer planet earth venus --periapses 1 --min-altitude-km 500",
        "transfer planet earth mars --from-point 2 --from-amplitude-km 2e5 --hop departure",
    )
)
@click.argument("departure")
@click.argument("arrival")
@click.option("--primary", default="sun", help="The body that both circle.")
@click.option("--from-point", callback=libration_point, help="[default: 1 going outward, 2 going inward]")
@click.option("--to-point", callback=libration_point, help="[default: 2 going outward, 1 going inward]")
@click.option("--from-amplitude-km", type=float, help="Of the departure orbit.  [default: 0.1 Hill radii]")
@click.option("--to-amplitude-km", type=float, help="Of the arrival orbit.  [default: 0.1 Hill radii]")
@click.option("--periapses", type=int, default=5, help="How many periapses of each manifold may be used.")
@click.option("--min-altitude-km", type=float, default=200.0)
@click.option("--max-days", type=float, help="The longest time on each manifold.")
@click.option("--hop", type=click.Choice(["departure", "arrival", "both"]), help="Go between L1 and L2 there too.")
@click.option("--stay-near/--wander", default=True, help="Keep each manifold at its planet, or let it circle the Sun.")
@body_options
@sweep_options
@burns_option
@output_options
def planet(departure: str, arrival: str, primary: str, **given: Any) -> None:
    """From a Lyapunov orbit of one planet to one of another."""
    own = own_bodies(given)
    models = [CR3BP.of(own.get(primary.lower(), primary), own.get(name.lower(), name)) for name in (departure, arrival)]
    ends = []
    for model, end, usual in zip(
        models, ("from", "to"), (1, 2) if models[0].units.length_km < models[1].units.length_km else (2, 1), strict=True
    ):
        km = given[f"{end}_amplitude_km"]
        km = 0.1 * model.hill_radius * model.units.length_km if km is None else km
        ends.append(orbits.lyapunov(model, given[f"{end}_point"] or usual, amplitude_x_km=km))
    limits = {name: given[name] for name in ("periapses", "min_altitude_km", "max_days", "hop", "stay_near")}
    _report(transfers.between_planets(ends[0], ends[1], **limits, **sweep_from(given)), given)


@transfer.command(epilog=examples("transfer chaotic --max-kick 0.07 --plot transfer.png", "transfer chaotic --front"))
@click.option("--front", is_flag=True, help="Search for the whole front, in place of the step-by-step method.")
@pair_options
@click.option("--max-kick", type=float, help="The largest kick, nondimensional.  [default: 0.0063; for the front, any]")
@click.option(
    "--goal", type=click.Choice(["any", "island"]), default="any", help="Any island, or that of the sea's energy."
)
@click.option("--hold-departure", is_flag=True, default=None, help="Front: do not vary the first burn.")
@click.option("--effort", type=float, help="Front: a factor on the width of the search.  [default: 1]")
@click.option("--start-radius-km", type=float, default=59_669.0)
@click.option("--jacobi", type=float, default=3.17948, help="After the departure burn.")
@click.option("--max-days", type=float, help="[default: 1500; for the front, 300]")
@click.option("--seed", type=int, default=0, help="Of the random search.")
@sweep_options
@burns_option
@output_options
def chaotic(front: bool, **given: Any) -> None:
    """From a high Earth orbit into a lasting lunar one, by small kicks in the chaotic sea."""
    if not front and (given["effort"] or given["hold_departure"]):
        raise click.UsageError("--effort and --hold-departure go with --front")
    names = ("max_kick", "effort", "start_radius_km", "jacobi", "max_days", "seed", "goal", "hold_departure")
    model, chosen = CR3BP.of(*pair_from(given)), {name: given[name] for name in names if given[name] is not None}
    _report((transfers.chaos_front if front else transfers.through_chaos)(model, **chosen, **sweep_from(given)), given)


def _report(result: Any, given: dict[str, Any]) -> transfers.Transfer:
    """Deliver a transfer or a front, and return the transfer whose budget was shown."""
    text, best = "", result
    if isinstance(result, transfers.Front):
        best = result.cheapest()
        rows = [
            [each.name, f"{each.flight_days:.2f}", f"{each.total_delta_v_mps:.1f}", *_fuel(each.fuel_kg)]
            for each in highlights(result)
        ]
        title = f"{len(rows)} of the front's {len(result)} transfers"
        text = table_text(title, ["Route", "Days", "Δv (m/s)", *_fuel_heading(best)], rows) + "\n"
    deliver(result, given, text + _budget(best))
    return best


def _fuel(fuel_kg: float | None) -> list[str]:
    """A cell of a table, if there is a spacecraft."""
    return [] if fuel_kg is None else [f"{fuel_kg:.4f}"]


def _fuel_heading(design: transfers.Transfer) -> list[str]:
    return ["Fuel (kg)"] if design.spacecraft else []


def _budget(design: transfers.Transfer) -> str:
    rows = [[burn.name, f"{burn.day:.2f}", f"{burn.delta_v_mps:.2f}"] for burn in design.burns]
    arcs = design.thrust_arcs
    for number, arc in enumerate(arcs if len(arcs) <= _MOST_ARCS else (), 1):
        rows.append(
            [f"arc {number}, {arc.days:.3g} days", f"{arc.day:.2f}", f"{arc.delta_v_mps:.2f}", *_fuel(arc.fuel_kg)]
        )
    total = "total" if len(arcs) <= _MOST_ARCS else f"total of {len(arcs)} arcs"
    rows.append([total, f"{design.flight_days:.2f}", f"{design.total_delta_v_mps:.2f}", *_fuel(design.fuel_kg)])
    lines = [table_text(f"Budget: {design.name}", ["Burn", "Day", "Δv (m/s)", *_fuel_heading(design)], rows)]
    lines += [f"Flyby {number}: {flyby}." for number, flyby in enumerate(design.flybys, 1)]
    lines += [f"Resonance {number}: {resonance}." for number, resonance in enumerate(design.resonances, 1)]
    if design.active_limits:
        lines.append(f"It lies on: {', '.join(design.active_limits)}.")
    lines += [f"{name}: {value:,.6g}" for name, value in design.facts.items()]
    if design.largest_primer is not None:
        lines.append(f"Optimum: {design.primer.verdict}.")
    if design.switching:
        lines.append(f"Optimum: {design.switching.verdict}.")
    if has_fortran():
        check = design.verify()
        gap = f"the largest gap is {1000 * check.position_gaps_km.max():.2g} m"
        lines.append(f"Flown again in Fortran, {gap}{'' if check else ': it does NOT verify'}.")
    return "\n".join(lines)
