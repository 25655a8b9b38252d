"""What the page of a `Budget` has below its view: the timeline, the burns, the eclipses and the budget itself."""

import base64
import html
from collections.abc import Mapping, Sequence
from typing import Any

from .._base._records import summary_of
from ..ephemeris import Budget
from ._missions import draw_timeline
from ._style import encoded, panels

_MOST_ECLIPSES = 30  # a low orbit has thousands, and the page lists the longest
# The heading of each column, and the format of its numbers.
_COLUMNS = {
    "name": ("", ""),
    "date": ("date", ""),
    "day": ("day", ",.2f"),
    "delta_v_mps": ("Δv (m/s)", ",.2f"),
    "fuel_kg": ("fuel (kg)", ",.3f"),
    "note": ("", ""),
    "x_mps": ("x", ",.3f"),
    "y_mps": ("y", ",.3f"),
    "z_mps": ("z", ",.3f"),
    "axes": ("axes", ""),
    "nominal_mps": ("nominal (m/s)", ",.2f"),
    "p50_mps": ("median", ",.2f"),
    "p95_mps": ("95%", ",.2f"),
    "p99_mps": ("99%", ",.2f"),
    "body": ("shadow of", ""),
    "entry": ("entry", ""),
    "minutes": ("minutes", ",.1f"),
    "umbra_minutes": ("in the umbra", ",.1f"),
    "depth": ("share of the Sun hidden", ".0%"),
}


def report_of(budget: Budget) -> str:
    """As HTML."""
    real = budget.trajectory
    facts = {
        name: text
        for name, text in summary_of(real).items()
        if name in ("model", "start", "arrival", "end", "lies on") or "flyby " in name
    }
    timeline = panels(size=(10.0, 3.6))[0]
    draw_timeline(timeline, budget)
    sections = {
        "Budget": _table(budget.rows)
        + _facts({name: text for name, text in summary_of(budget).items() if name == "spacecraft"}),
        "Timeline": _facts(facts) + _picture(timeline.figure, "The distances from the bodies, with the burns"),
        "Burns": _table([vars(arc) for arc in real.thrust_arcs] if real.spacecraft else real.burn_table.rows),
    }
    if corrections := budget.corrections:
        lines = {
            name: text
            for name, text in summary_of(corrections).items()
            if name not in ("transfer", *corrections.burn_names)
        }
        sections["Corrections"] = (
            _facts(lines)
            + _table(corrections.burn_rows)
            + _picture(corrections.plot().figure, "The cost of the corrections")
        )
    if upkeep := budget.upkeep:
        sections["Upkeep"] = _facts(summary_of(upkeep))
    eclipses = real.eclipses()
    longest = sorted(eclipses.rows, key=lambda row: -row["minutes"])[:_MOST_ECLIPSES]
    listed = {"listed": f"the longest {len(longest)}"} if len(longest) < len(eclipses) else {}
    sections["Eclipses"] = _facts(summary_of(eclipses) | listed) + _table(sorted(longest, key=lambda row: row["day"]))
    if len(eclipses):
        sections["Eclipses"] += _picture(eclipses.plot().figure, "The length of each eclipse")
    return "".join(f"<section><h2>{title}</h2>{body}</section>\n" for title, body in sections.items())


def _facts(lines: Mapping[str, str]) -> str:
    return (
        "<dl>"
        + "".join(f"<dt>{html.escape(name)}</dt><dd>{html.escape(text)}</dd>" for name, text in lines.items())
        + "</dl>"
    )


def _table(rows: Sequence[Mapping[str, Any]]) -> str:
    """Of the columns that are known and have any value."""
    if not rows:
        return ""
    names = [name for name in rows[0] if name in _COLUMNS and any(row[name] not in (None, "") for row in rows)]

    def line(tag: str, texts: Sequence[str]) -> str:
        styles = [' class="number"' if _COLUMNS[name][1] else "" for name in names]
        cells = (f"<{tag}{style}>{html.escape(text)}</{tag}>" for style, text in zip(styles, texts, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    body = [line("td", [format(row[name], _COLUMNS[name][1]) for name in names]) for row in rows]
    return f"<table>{line('th', [_COLUMNS[name][0] for name in names])}{''.join(body)}</table>"


def _picture(drawn: Any, description: str) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(encoded(drawn, "png")).decode()}">'
