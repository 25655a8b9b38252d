"""What the studies' figures share."""

from io import BytesIO
from typing import Any

import matplotlib.pyplot as plt


def panels(columns: int, rows: int = 1, *, three_d: bool = False) -> Any:
    """The axes of a new figure, as a flat array."""
    kind = {"projection": "3d"} if three_d else None
    _, grid = plt.subplots(rows, columns, figsize=(5.4 * columns, 4.4 * rows), layout="constrained", subplot_kw=kind)
    for ax in grid.flat:
        ax.grid(alpha=0.25, linewidth=0.5)
    return grid.ravel()


def png(figure: Any) -> bytes:
    """The figure as a file's contents. It is closed afterwards."""
    data = BytesIO()
    figure.savefig(data, format="png", dpi=100)
    plt.close(figure)
    return data.getvalue()
