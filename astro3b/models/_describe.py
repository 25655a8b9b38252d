"""A model's lengths and times in words."""

import math

from .._base._notes import figure
from ._interface import Model


def show_length(model: Model, length: float) -> str:
    return f"{length:.8g}" + (f" ({figure(length * model.length_km)} km)" if model.length_km else "")


def show_time(model: Model, time: float) -> str:
    if model.pulsates:
        return f"{time:.10g} of true anomaly"
    return f"{time:.10g}" + (f" ({figure(time * model.time_days, 4)} days)" if model.time_s else "")


def show_jacobi(jacobi: float, digits: int = 7, before: str = ", ") -> str:
    """Such as ", C = 3.17"; empty in a model that has no Jacobi constant."""
    return "" if math.isnan(jacobi) else f"{before}C = {jacobi:.{digits}g}"


def title_of(model: Model, body: str) -> str:
    """Such as "Moon", or "secondary" in a bare model."""
    known = model.body(body)
    return known.title if known else body
