"""The section of periapses, in closed form."""

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_flag, as_floats, as_number
from .._base._arrays import Floats, velocities
from ..models import CR3BP, Hill, Perturbed
from ..models._for_kernels import rates
from ..models._interface import require
from ..models._offers import Feature


def periapsis_states(
    model: CR3BP | Hill | Perturbed,
    x: ArrayLike,
    y: ArrayLike,
    jacobi: float,
    *,
    body: str = "secondary",
    prograde: bool = True,
) -> Floats:
    """The planar states that have a periapsis about a body at the given positions.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    x, y : array_like
        The positions in the rotating frame. They are broadcast against each other.
    jacobi : float
        The Jacobi constant, which gives the speed.
    body : str
        The body, by its name or its role.
    prograde : bool
        The sense of rotation in the rotating frame.

    Returns
    -------
    ndarray, shape (..., 4)
        It holds NaN where the position is forbidden, and where the apsis would be an apoapsis.

    Examples
    --------
    The second position is forbidden at this energy.

    >>> import astro3b as a3
    >>> states = a3.sections.periapsis_states(a3.CR3BP.of("earth", "moon"), x=1.0, y=[0.0, 0.3], jacobi=3.17)
    >>> print([f"{vy:.4f}" for vy in states[:, 3]])
    ['1.3349', 'nan']
    """
    require(model, Feature.JACOBI_INTEGRAL, wanted="a CR3BP or a Hill, whose Jacobi constant gives the speed")
    x, y = np.broadcast_arrays(as_floats(x, "x"), as_floats(y, "y"))
    states = np.column_stack([x.ravel(), y.ravel(), np.zeros((x.size, 2))])
    offset = states[:, :2] - model.position(body)[:2]
    with np.errstate(invalid="ignore", divide="ignore"):
        square = model.jacobi(states) - as_number(jacobi, "jacobi")
        rate = np.sqrt(square) / np.hypot(*offset.T) * (1 if as_flag(prograde, "prograde") else -1)
        states[:, 2], states[:, 3] = -rate * offset[:, 1], rate * offset[:, 0]
        bend = square + (offset * velocities(rates(model, states))).sum(axis=1)
    states[~(bend > 0)] = np.nan
    return states.reshape(*x.shape, 4)
