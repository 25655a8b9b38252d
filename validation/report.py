"""The validation as one HTML file that needs no other."""

import base64
from html import escape

import astro3b as a3
from astro3b._progress import track
from astro3b.plots._style import image

from . import HEADINGS, Study, tally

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
    "<b>fail</b>: anything else."
)


def page(studies: list[Study]) -> str:
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>astro3b validation</title><style>{_STYLE}</style>",
        f"<h1>astro3b {a3.__version__} validation</h1>",
        f"<p>{tally([check for study in studies for check in study.checks])}.</p><p>{_LEGEND}</p><ul>",
        *(f'<li><a href="#{s.name}">{escape(s.title)}</a> ({tally(s.checks)})</li>' for s in studies),
        "</ul>",
        *(_section(study) for study in track(studies, "Drawing figures")),
        "</html>",
    ]
    return "\n".join(parts)


def _section(study: Study) -> str:
    parts = [
        f'<h2 id="{study.name}">{escape(study.title)}</h2><p class="source">{escape(study.published["source"])}</p>',
        '<div class="scroll"><table><tr>'
        + "".join(f"<th>{h}</th>" for h in (*HEADINGS, "Why this tolerance"))
        + "</tr>",
    ]
    previous = ""
    for check in study.checks:
        cells = "".join(f"<td>{escape(cell)}</td>" for cell in check.cells())
        reason, previous = "as above" if check.reason == previous else escape(check.reason), check.reason
        parts.append(f'<tr>{cells}<td class="{check.verdict}">{check.verdict}</td><td>{reason}</td></tr>')
    parts.append("</table></div>")
    parts += [f"<p><b>{escape('; '.join(names))}.</b> {escape(note)}</p>" for note, names in study.remarks().items()]
    for caption, figure in study.figures():
        source = "data:image/png;base64," + base64.b64encode(image(figure)).decode()
        parts.append(
            f'<figure><img alt="{escape(caption)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'
        )
    return "\n".join(parts)
