"""Files of JPL's Three-Body Periodic Orbit Catalog: the web page's CSV export, and the API's JSON."""

import json
import math
import re
from typing import Any

import numpy as np

from .._arrays import Floats
from .._model import DAY_S
from ..bodies import BODIES
from ..models import CR3BP
from ..orbits import Catalog, _measures
from ._files import PathLike
from ._tables import Table, number, read_table, read_text

_STATE = ("x", "y", "z", "vx", "vy", "vz")
_SYNONYMS = {"jacobiconstant": "jacobi", "stabilityindex": "stability", "massratio": "mu"}


def read_jpl(path: PathLike, *, mu: float | None = None) -> Catalog:
    """Read a catalog file into a `Catalog` whose model has the file's own constants.

    A CSV export need not list its mass ratio, which then follows from its Jacobi constants. Give `mu` only
    for a file that has neither.
    """
    text = read_text(path)
    if not text.strip():
        raise ValueError(f"{path} is empty")
    table, facts = _api(path, text) if text.lstrip().startswith("{") else (_web(path, text), {})
    if not table.rows:
        raise ValueError(f"{path} has headings but no orbits")
    filled = {i for cells in table.rows.values() for i, cell in enumerate(cells) if cell}
    keys = [_key(heading) if i in filled else "" for i, heading in enumerate(table.headings)]

    def column(key: str) -> Floats | None:
        if keys.count(key) > 1:
            raise ValueError(f"{path} has more than one column for {key}")
        return table.column(keys.index(key)) if key in keys else None

    components = _STATE if {"z", "vz"} & {key.split("_")[0] for key in keys} else ("x", "y", "vx", "vy")
    for key in (*components, "period"):
        if key not in keys:
            raise ValueError(f"{path} has no nondimensional column for {key}; it has {', '.join(table.headings)}")
    states, periods = np.column_stack([column(key) for key in components]), column("period")  # type: ignore[misc]
    assert periods is not None
    jacobi, listed, days = column("jacobi"), column("mu"), column("period_days")
    if mu is None:
        mu = facts.get("mu") or (listed[0] if listed is not None else _mass_ratio(path, states, jacobi))
    time_s = facts.get("time_s") or (None if days is None else float(np.median(days / periods)) * DAY_S)
    model = _model(mu, time_s, facts.get("length_km"))
    if jacobi is not None and (misfit := abs(model.jacobi(states) - jacobi)).max() > 0.05:
        row = list(table.rows)[misfit.argmax()]
        raise ValueError(f"{path}, row {row}: the state does not have its listed Jacobi constant for mu={mu:.10g}")
    stability = column("stability")
    if stability is None:
        stability = _measures.stability_index(_measures.reduced_monodromy(model, states, periods))
    return Catalog(model, facts.get("name", ""), states, periods, stability, facts.get("point"))


def _key(heading: str) -> str:
    """ "x0 (LU) " is "x", and "Period (days)" is "period_days". A column in km or seconds keeps that unit."""
    name, unit = re.fullmatch(r"([^(\[]*)(.*)", heading.lower(), re.DOTALL).groups()  # type: ignore[union-attr]
    name = re.sub(r"[^a-z]", "", name)
    name = "period_days" if name == "perioddays" else _SYNONYMS.get(name, name)
    dimension = re.search(r"\b(km|days?|s|m)\b", unit)
    return f"{name}_{dimension[0].replace('days', 'day').replace('day', 'days')}" if dimension else name


def _web(path: PathLike, text: str) -> Table:
    table = read_table(path, text, lambda cells: sum(_key(cell).split("_")[0] in _STATE for cell in cells) >= 4)
    if table is None:
        raise ValueError(f"{path} is not a JPL catalog file: no line has the headings x0, y0, z0, vx0, vy0 and vz0")
    return table


def _api(path: PathLike, text: str) -> tuple[Table, dict[str, Any]]:
    try:
        reply = {key.lower(): value for key, value in json.loads(text).items()}
        if "data" not in reply and (complaint := reply.get("warning") or reply.get("message")):
            raise ValueError(f"JPL answered {complaint!r}")
        system = {key.lower(): value for key, value in reply["system"].items()}
        facts: dict[str, Any] = {"mu": number(system["mass_ratio"])}
        facts |= {
            name: number(system[key]) for name, key in [("length_km", "lunit"), ("time_s", "tunit")] if system.get(key)
        }
        point, branch = reply.get("libration_point"), reply.get("branch")
        words = [point and f"L{point}", {"N": "north", "S": "south"}.get(str(branch), branch), reply.get("family")]
        facts |= {"point": int(point) if point else None, "name": " ".join(str(word) for word in words if word)}
        rows = {n: [str(cell) for cell in row] for n, row in enumerate(reply["data"], 1)}
        return Table(path, [str(field) for field in reply["fields"]], rows), facts
    except KeyError as error:
        raise ValueError(f"{path} is not a reply of JPL's periodic-orbit API: it lacks {error}") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not a whole reply of JPL's periodic-orbit API: {error}") from None


def _mass_ratio(path: PathLike, states: Floats, jacobi: Floats | None) -> float:
    """The one mass ratio that gives every row its listed Jacobi constant."""
    from scipy.optimize import least_squares

    def misfit(logarithm: Floats) -> Floats:
        return CR3BP(min(math.exp(logarithm[0]), 0.5)).jacobi(states) - jacobi

    if jacobi is not None:
        trials = np.log([*np.geomspace(1e-10, 0.5, 60), *(system.mu for system in _systems())])
        starts = sorted(trials, key=lambda each: abs(misfit(np.array([each]))).max())[:6]
        fits = [least_squares(misfit, each, method="lm", xtol=1e-15, ftol=1e-15, gtol=1e-15) for each in starts]
        exact = [math.exp(fit.x[0]) for fit in sorted(fits, key=lambda fit: fit.cost) if abs(fit.fun).max() < 1e-9]
        if exact and np.ptp(exact) < 1e-6 * exact[0]:
            return min(exact[0], 0.5)
    raise ValueError(f"{path} lists no mass ratio, and its Jacobi constants do not settle one; give mu")


def _systems() -> list[CR3BP]:
    return [CR3BP.of(body.parent, body) for body in BODIES.values() if body.parent]


def _model(mu: float, time_s: float | None, length_km: float | None) -> CR3BP:
    """The file's constants, with the built-in bodies if both the mass ratio and the period point to them."""
    known = min(_systems(), key=lambda system: abs(math.log(system.mu / CR3BP(mu).mu)))
    if time_s and abs(known.mu / mu - 1) < 0.1 and abs(known._units()[1] / time_s - 1) < 0.05:
        length_km = length_km or known._km * (time_s / known._units()[1]) ** (2 / 3)  # Kepler's third law
        return CR3BP(mu, length_km=length_km, time_s=time_s, primary=known.primary, secondary=known.secondary)
    return CR3BP(mu, length_km=length_km, time_s=time_s) if length_km and time_s else CR3BP(mu)
