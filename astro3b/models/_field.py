"""The constants of the one family of equations that the kernels integrate, as `_kernels/field.pxi` gives it."""

from typing import NamedTuple

from .._formulas._formula import Formula

PRIMARY, SECONDARY, PERTURBER, THIRD_BODY = range(4)  # the kernels' numbers for bodies


class Field(NamedTuple):
    """A frame that turns at unit rate, two masses at rest on its x axis, and a perturber on a circle."""

    primary_mass: float = 0.0
    secondary_mass: float = 0.0
    perturber_mass: float = 0.0
    primary_x: float = 0.0
    secondary_x: float = 0.0
    # The acceleration along each axis for a unit of distance along it: centrifugal, or Hill's tide.
    linear_x: float = 1.0
    linear_y: float = 1.0
    linear_z: float = 0.0
    # The perturber is at the angle phase − rate · t.
    perturber_distance: float = 1.0
    perturber_rate: float = 0.0
    perturber_phase: float = 0.0
    indirect: float = 0.0  # the origin's own acceleration, over the perturber's position
    offset: float = 0.0  # the constant in the potential
    eccentricity: float = 0.0  # if it is not 0, the frame pulsates, as `_kernels/elliptic.pxi` says


class FortranProblem(NamedTuple):
    """The `problem` of fortran/equations.f90. `model` is the number by which that file knows the equations."""

    model: int
    mu: float = 0.0
    sun_mass: float = 0.0  # or the eccentricity
    sun_distance: float = 0.0
    sun_rate: float = 0.0
    sun_phase: float = 0.0


class FortranAdditions(NamedTuple):
    """The `additions` of fortran/additions.f90. For `Equations`, `force` gives all the rates."""

    force: Formula | None = None
    potential: Formula | None = None
    parameters: tuple[str, ...] = ()
    rate: float = 1.0
    lightness: float = 0.0
    push: float = 0.0  # along x: sunlight in Hill's problem
    zonal: tuple[tuple[float, float, float, float], ...] = ()  # the body, the degree, J and the reference radius
