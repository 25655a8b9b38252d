"""Run the code of the README and the manual, and rewrite what it prints and draws: manual.py [PAGE ...]

A page's blocks of Python run in order. A block of `text` straight after one holds what it prints. A picture after that
is the last figure that it opened. In the gallery, a picture named after an example is that script's last figure.

A test holds each printed number to its last digit. Where a search ends differently from seed to seed, or from
processor to processor, measure by how much, and write `<!-- varies by 1 -->` on the line after the block of `text`.
"""

import contextlib
import io
import math
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

_BLOCK = re.compile(
    r"(?:^```python\n(?P<code>.*?)^```\n|^`(?P<script>examples/\w+\.py)`\n)"
    r"(?:\n```text\n(?P<printed>.*?)^```\n(?:<!-- varies by (?P<spread>[\d.]+) -->\n)?)?"
    r"(?:\n!\[[^\n]*\]\((?P<picture>[\w/.-]+)\))?",
    re.DOTALL | re.MULTILINE,
)
_NUMBER = re.compile(r"(?<![\w:-])[-+]?\d[\d,]*\.?\d*(?:e[-+]?\d+)?(?![\d:-])|(?<=:)\d\d\.\d+")
# Digits beyond these are below what the solvers converge to, and a gap of 3e-12 is mere rounding.
_SOLVED_SHARE, _SOLVED_AMOUNT = 1e-9, 1e-10
_WIDEST_PIXELS, _COLOURS = 900, 64


class Outcome(NamedTuple):
    block: re.Match[str]
    printed: str
    figure: Any


def outcomes(page: Path) -> Iterator[Outcome]:
    """Each block's, run in a folder of its own."""
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for block in _BLOCK.finditer(page.read_text("utf-8")):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(block["code"] or (ROOT / block["script"]).read_text("utf-8"), names)
            text = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
            yield Outcome(block, text, plt.gcf() if plt.get_fignums() else None)
            plt.close("all")


def reads_alike(shown: str, printed: str, spread: float = 0.0) -> bool:
    """The same words, and the same numbers but for the `spread` that the example is known to have."""
    if _NUMBER.sub(" # ", shown).split() != _NUMBER.sub(" # ", printed).split():
        return False
    numbers = ([float(each.replace(",", "")) for each in _NUMBER.findall(text)] for text in (shown, printed))
    allowed = spread + _SOLVED_AMOUNT
    return all(math.isclose(a, b, rel_tol=_SOLVED_SHARE, abs_tol=allowed) for a, b in zip(*numbers, strict=True))


def picture_of(figure: Any) -> Any:
    """Small, and of few colours."""
    from PIL import Image

    data = io.BytesIO()
    figure.savefig(data, dpi=min(80, _WIDEST_PIXELS / figure.get_figwidth()))
    picture = Image.open(data).convert("RGB").quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    # White is averaged with the pale edges of lines, and would come out grey.
    picture.putpalette([255 if level > 248 else level for level in picture.getpalette() or []])
    return picture


def rewrite(page: Path) -> None:
    text = page.read_text("utf-8")
    changes = []
    for block, printed, figure in outcomes(page):
        if block["printed"] is not None:
            changes.append((block.span("printed"), printed))
        if block["picture"]:
            # Equal scales move the limits, and so the labels, after the margins are laid out. A second pass has them
            # right. The tests compare too coarsely to need it.
            figure.draw_without_rendering()
            picture_of(figure).save(page.parent / block["picture"], optimize=True)
    for (start, end), printed in reversed(changes):
        text = text[:start] + printed + text[end:]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for each in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        print(each.name, flush=True)
        rewrite(each)
