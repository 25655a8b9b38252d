"""The validation as one HTML file that needs no other."""

import base64
from html import escape

import astro3b as a3

from . import KINDS, STOPPED, Study, tally
from .bands import band_text
from .checks import Check

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top; }
:is(td, th):nth-child(n+2):nth-child(-n+4) { text-align: right; white-space: nowrap; }
td:first-child { min-width: 16rem; }
td:last-child, figcaption, .source { color: #555; font-size: 13px; }
.pass { color: #006b4f; } .erratum { color: #0072b2; } .differs { color: #8a5a00; } .skipped { color: #666; }
.fail { color: #fff; background: #b34700; }
figure { margin: 1.5rem 0; text-align: center; } img { max-width: 100%; max-height: 34rem; }
"""
_LEGEND = (
    "<b>pass</b>: agrees with the published value, or a design is at least as good. "
    "<b>erratum</b>: the paper is misprinted, and the corrected value agrees. "
    "<b>differs</b>: not reproducible as described; the Fortran integrator confirms our value. "
    "In those rows and in every design, ours must also lie within its measured band. "
    "<b>fail</b>: anything else."
)


def page(studies: list[Study]) -> str:
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>astro3b validation</title><style>{_STYLE}</style>",
        f"<h1>astro3b {a3.__version__} validation</h1><ul>",
        *(f'<li><a href="#{study.name}">{escape(study.summary)}</a></li>' for study in studies),
        f"</ul><p>{tally([check for study in studies for check in study.checks])}.</p><p>{_LEGEND}</p>",
        *(_section(study) for study in studies),
        "</html>",
    ]
    return "\n".join(parts)


def _section(study: Study) -> str:
    parts = [
        f'<h2 id="{study.name}">{escape(study.title)}</h2>',
        f'<p class="source">{escape(study.published["source"])}</p>',
    ]
    for kind, (title, headings) in KINDS.items():
        if checks := study.of_kind(kind):
            parts += [f"<h3>{title}</h3>", _table(headings, checks)]
    parts += [f"<p><b>{escape('; '.join(names))}.</b> {escape(note)}</p>" for note, names in study.remarks().items()]
    stopped = any(check.name == STOPPED for check in study.checks)
    for caption, picture in () if stopped else study.drawn().pictures:
        source = "data:image/png;base64," + base64.b64encode(picture).decode()
        parts.append(
            f'<figure><img alt="{escape(caption)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'
        )
    return "\n".join(parts)


def _table(headings: tuple[str, ...], checks: list[Check]) -> str:
    lines = [
        "<tr>" + "".join(f"<th>{heading}</th>" for heading in (*headings, "Our band", "Why this tolerance")) + "</tr>"
    ]
    previous = ""
    for check in checks:
        cells = "".join(f"<td>{escape(cell)}</td>" for cell in check.cells())
        reason = "as above" if check.reason == previous else escape(check.reason)
        previous = check.reason
        verdict = f'<td class="{check.verdict}">{check.verdict}</td>'
        lines.append(f"<tr>{cells}{verdict}<td>{escape(band_text(check))}</td><td>{reason}</td></tr>")
    return '<div class="scroll"><table>' + "\n".join(lines) + "</table></div>"
