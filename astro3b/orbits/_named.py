"""The families that can be asked for by name."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

from .._base._arguments import as_choice, as_number, as_point
from .._base._notes import note
from ..models import CR3BP
from ..models._interface import require
from ..models._offers import Feature
from . import _recipes, _seeds
from ._family import Family, Target, as_ratio, member, sampled, synodic_period
from ._motion import Autonomous
from ._orbit import Orbit
from ._recipes import Recipe

_COLLINEAR, _SIDES = (1, 2, 3), ("north", "south")
# The libration points and the branches of each family. The first branch is the default.
FAMILIES: dict[str, tuple[tuple[int, ...], tuple[str, ...]]] = {
    "lyapunov": (_COLLINEAR, ()),
    "halo": (_COLLINEAR, _SIDES),
    "vertical": ((1, 2, 3, 4, 5), ()),
    "axial": ((1, 2, 3, 4, 5), _SIDES),
    "dro": ((), ()),
    "butterfly": ((), _SIDES),
    "dragonfly": ((), _SIDES),
    "dpo": ((), ()),
    "low_prograde": ((), ("west", "east")),
    "short_period": ((4, 5), ()),
    "long_period": ((4, 5), ()),
    "resonant": ((), ("aligned", "offset")),
}


def recipes(
    model: Autonomous,
    name: str,
    point: int | None = None,
    branch: str | None = None,
    resonance: Any = None,
    eccentricity: float | None = None,
) -> list[Recipe]:
    """Check a request, and give a recipe for each part of the family."""
    require(model, Feature.FAMILIES, wanted="a CR3BP or a Hill (for a bicircular model, use its .without_sun)")
    name = as_choice(str(name).replace("-", "_"), "family", FAMILIES)
    points, branches = FAMILIES[name]
    point = as_point(point)
    if point not in (points or [None]):
        choices = f"point {' or '.join(map(str, points))}" if points else "no libration point"
        raise ValueError(f"the {name} family takes {choices}, not {point!r}")
    if point:
        model.libration_point(point)
    if branch is not None and not branches:
        raise ValueError(f"the {name} family has no branches")
    branch = as_choice(branch or branches[0], "branch", branches) if branches else None
    if name == "low_prograde":
        require(
            model,
            Feature.TWO_BODIES,
            wanted="a CR3BP, since in Hill's problem east and west are not apart; see dpo and its bifurcations",
        )
    recipe = Recipe(model, name, point and int(point), branch)
    if name != "resonant":
        if resonance is not None or eccentricity is not None:
            raise ValueError(f"the {name} family as a whole takes no resonance or eccentricity")
        return [recipe]

    require(model, Feature.TWO_BODIES, wanted="a CR3BP, since a resonant orbit circles the primary")
    p, q = as_ratio(resonance)
    if math.gcd(p, q) > 1:
        raise ValueError(f"give the resonance in lowest terms: {p // math.gcd(p, q)}:{q // math.gcd(p, q)}")
    if eccentricity is not None:
        return [replace(recipe, resonance=(p, q), eccentricity=as_number(eccentricity, "eccentricity", 0.01, 0.99))]
    parts = []
    for each in _seeds.clear_eccentricities(p, q, branch == "aligned"):
        with suppress(ValueError):
            _recipes.track(part := replace(recipe, resonance=(p, q), eccentricity=each))
            parts.append(part)
    if not parts:
        raise ValueError(
            f"no {p}:{q} {branch} orbit was found in {model!r}: none of Kepler's could be carried to that mass ratio"
        )
    return parts


def find(
    model: Autonomous,
    name: str,
    point: int | None = None,
    branch: str | None = None,
    resonance: Any = None,
    eccentricity: float | None = None,
    *,
    match: int | None,
    target: Any,
) -> Orbit:
    """One member of any named family."""
    if resonance is None or name.lower() != "halo":
        return member(recipes(model, name, point, branch, resonance, eccentricity), match, target)
    parts = recipes(model, name, point, branch, None, eccentricity)
    if any(value is not None for value in target.values()):
        raise ValueError(f"resonance fixes the period, so it cannot go with {', '.join(target)}")
    p, q = as_ratio(resonance)
    return member(parts, match, {"period": synodic_period(model) * q / p})


def family(
    model: Autonomous,
    name: str | Orbit,
    point: int | None = None,
    branch: str | None = None,
    count: int = 500,
    *,
    resonance: str | tuple[int, int] | None = None,
    eccentricity: float | None = None,
    through_collisions: bool = False,
) -> Family:
    """A whole family of periodic orbits, from its start to its end.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    name : str or Orbit
        "lyapunov", "halo", "vertical", "axial", "dro", "butterfly", "dragonfly", "dpo", "low_prograde", "short_period",
        "long_period" or "resonant"; or any periodic orbit, which is continued in both directions.
    point, branch, eccentricity : optional
        As for the function of that name.
    count : int
        The number of members.
    resonance : str or (int, int), optional
        The p and q of a "resonant" family, such as "3:1".
    through_collisions : bool
        Go on where a member meets the centre of a body, to those that pass it the other way round. It needs a `CR3BP`
        or a `Hill`.

    Returns
    -------
    Family
        Its members are evenly spaced by arclength, and its `end` says why it goes no further.

    Notes
    -----
    The family is followed by pseudo-arclength continuation, so it passes through folds.

    Examples
    --------
    >>> import astro3b as a3
    >>> halos = a3.orbits.family(a3.CR3BP.of("earth", "moon"), "halo", 2, "south", count=10)
    >>> print(f"It starts at a period of {halos[0].period_days:.1f} days, and it {halos.end}.")
    It starts at a period of 14.8 days, and it collides with the secondary.
    """
    if not isinstance(name, Orbit):
        first, *others = recipes(model, name, point, branch, resonance, eccentricity)
        if others and not through_collisions:
            choices = " or ".join(f"{part.eccentricity:g}" for part in others)
            note(
                f"Collisions cut the {first.title} family into parts. "
                f"This is the first; eccentricity={choices} gives another."
            )
        return sampled(first, count, through_collisions)
    if name.model != model:
        raise ValueError(f"that orbit belongs to {name.model!r}; pass it through correct() for {model!r} first")
    seed = ((*name.state.tolist(), name.period),)
    return sampled(Recipe(model, "continued", seed=seed), count, through_collisions)


def lyapunov(model: Autonomous, point: int, *, match: int | None = None, **target: Unpack[Target]) -> Orbit:
    """A planar orbit about L1, L2 or L3.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    point : {1, 2, 3}
    match : int, optional
        Where several members meet the target, 0 is the first along the family from its start, 1 the next. Without it
        the first is given, and a note on standard error or in the orbit's printed form tells of a second.
    **target
        One of `jacobi`, `period`, `amplitude_x`, `amplitude_y`, `amplitude_z`, `perilune`, and `x`, where it crosses y
        = 0 at right angles. Each length but `x` also has a form in `_km`, and the period one in `_days`.

    Returns
    -------
    Orbit
        Its `state` is on the x axis, on the side away from the secondary.

    Raises
    ------
    ValueError
        If no member meets the target. The message gives the family's range.

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.lyapunov(a3.CR3BP.of("earth", "moon"), 1, jacobi=3.17)
    >>> print(f"{orbit.period_days:.3f} days, stability index {orbit.stability_index:.0f}")
    11.985 days, stability index 1134
    """
    return member(recipes(model, "lyapunov", point), match, target)


def halo(
    model: Autonomous,
    point: int,
    branch: str = "north",
    *,
    resonance: str | tuple[int, int] | None = None,
    match: int | None = None,
    **target: Unpack[Target],
) -> Orbit:
    """A halo orbit or near-rectilinear halo orbit (NRHO) about L1, L2 or L3.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    point : {1, 2, 3}
    branch : {"north", "south"}
        A "north" orbit has z > 0 at its start.
    resonance : str or (int, int), optional
        In place of a target: "9:2" asks for 9 revolutions in 2 synodic months.
    match, **target
        Which member, as for `lyapunov`.

    Returns
    -------
    Orbit
        Its `state` is on the plane y = 0, on the side away from the secondary.

    Examples
    --------
    The Gateway's orbit:

    >>> import astro3b as a3
    >>> nrho = a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 2, "south", resonance="9:2")
    >>> print(f"{nrho.period_days:.3f} days, perilune {nrho.perilune_km:,.0f} km")
    6.562 days, perilune 3,249 km
    """
    return find(model, "halo", point, branch, resonance, match=match, target=target)


def vertical(model: Autonomous, point: int, *, match: int | None = None, **target: Unpack[Target]) -> Orbit:
    """A figure-of-eight orbit about any libration point.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    point : {1, 2, 3, 4, 5}
    match, **target
        Which member, as for `lyapunov`.

    Returns
    -------
    Orbit
        Its `state` rises through the plane z = 0; at L1 to L3 it is on the x axis.

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.vertical(a3.CR3BP.of("earth", "moon"), 1, amplitude_z_km=10_000)
    >>> print(f"{orbit.period_days:.3f} days")
    12.078 days
    """
    return member(recipes(model, "vertical", point), match, target)


def axial(
    model: Autonomous, point: int, branch: str = "north", *, match: int | None = None, **target: Unpack[Target]
) -> Orbit:
    """An orbit of the family that joins the Lyapunov and vertical ones.

    At L4 and L5 the family runs from the vertical one to the L1 halos.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    point : {1, 2, 3, 4, 5}
    branch : {"north", "south"}
        A "north" orbit starts with vz > 0.
    match, **target
        Which member, as for `lyapunov`.

    Returns
    -------
    Orbit
        At L1 to L3 its `state` is on the x axis.

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.axial(a3.CR3BP.of("earth", "moon"), 1, amplitude_z_km=10_000)
    >>> print(f"{orbit.period_days:.3f} days")
    17.158 days
    """
    return member(recipes(model, "axial", point, branch), match, target)


def dro(model: Autonomous, *, match: int | None = None, **target: Unpack[Target]) -> Orbit:
    """A distant retrograde orbit about the secondary.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    match, **target
        Which member, as for `lyapunov`. Amplitudes are measured from the secondary.

    Returns
    -------
    Orbit
        It is planar, and its `state` is on the x axis beyond the secondary.

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.dro(a3.CR3BP.of("earth", "moon"), amplitude_x_km=10_000)
    >>> print(f"{orbit.period_days:.3f} days, stability index {orbit.stability_index:.2f}")
    1.002 days, stability index 1.00
    """
    return member(recipes(model, "dro"), match, target)


def butterfly(model: Autonomous, branch: str = "north", *, match: int | None = None, **target: Unpack[Target]) -> Orbit:
    """An orbit of the family that branches from the L2 halo family at its last period doubling.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    branch : {"north", "south"}
        That of the halo family.
    match, **target
        Which member, as for `lyapunov`.

    Returns
    -------
    Orbit
        Its `state` is on the plane y = 0.

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.butterfly(a3.CR3BP.of("earth", "moon"), "south", period_days=12.5, match=0)
    >>> print(f"perilune {orbit.perilune_km:,.0f} km")
    perilune 4,124 km
    """
    return member(recipes(model, "butterfly", None, branch), match, target)


def dragonfly(model: Autonomous, branch: str = "north", *, match: int | None = None, **target: Unpack[Target]) -> Orbit:
    """An orbit of the family that branches from the L2 halo family at its second period doubling.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    branch : {"north", "south"}
        That of the halo family.
    match, **target
        Which member, as for `lyapunov`.

    Returns
    -------
    Orbit

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.dragonfly(a3.CR3BP.of("earth", "moon"), "south", period_days=24.5)
    >>> print(f"C = {orbit.jacobi:.4f}")
    C = 3.0152
    """
    return member(recipes(model, "dragonfly", None, branch), match, target)


def dpo(model: Autonomous, *, match: int | None = None, **target: Unpack[Target]) -> Orbit:
    """A distant prograde orbit about the secondary.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    match, **target
        Which member, as for `lyapunov`.

    Returns
    -------
    Orbit
        It is planar, and its `state` is on the x axis beyond the secondary.

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.dpo(a3.CR3BP.of("earth", "moon"), jacobi=3.17)
    >>> print(f"{orbit.period_days:.3f} days")
    6.824 days
    """
    return member(recipes(model, "dpo"), match, target)


def low_prograde(model: CR3BP, branch: str = "west", *, match: int | None = None, **target: Unpack[Target]) -> Orbit:
    """A low prograde orbit about the secondary.

    Parameters
    ----------
    model : CR3BP
    branch : {"west", "east"}
        "west" grows from small circles toward the primary, and "east" reaches away from it.
    match, **target
        Which member, as for `lyapunov`.

    Returns
    -------
    Orbit
        It is planar, and its `state` is on the x axis beyond the secondary.

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.low_prograde(a3.CR3BP.of("earth", "moon"), period_days=0.5)
    >>> print(f"C = {orbit.jacobi:.3f}")
    C = 3.749
    """
    return member(recipes(model, "low_prograde", None, branch), match, target)


def short_period(model: CR3BP, point: int, *, match: int | None = None, **target: Unpack[Target]) -> Orbit:
    """A planar orbit about L4 or L5 with a period near 2π.

    Parameters
    ----------
    model : CR3BP
        Its mass ratio must be below Routh's, 0.03852.
    point : {4, 5}
    match, **target
        Which member, as for `lyapunov`.

    Returns
    -------
    Orbit

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.short_period(a3.CR3BP.of("earth", "moon"), 4, amplitude_x_km=1000)
    >>> print(f"{orbit.period_days:.1f} days")
    28.6 days
    """
    return member(recipes(model, "short_period", point), match, target)


def long_period(model: CR3BP, point: int, *, match: int | None = None, **target: Unpack[Target]) -> Orbit:
    """A tadpole orbit about L4 or L5.

    Parameters
    ----------
    model : CR3BP
        Its mass ratio must be below Routh's, 0.03852.
    point : {4, 5}
    match, **target
        Which member, as for `lyapunov`.

    Returns
    -------
    Orbit

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.long_period(a3.CR3BP.of("earth", "moon"), 4, amplitude_x_km=1000)
    >>> print(f"{orbit.period_days:.1f} days")
    91.5 days
    """
    return member(recipes(model, "long_period", point), match, target)


def resonant(
    model: CR3BP,
    p: int,
    q: int,
    branch: str = "aligned",
    *,
    eccentricity: float | None = None,
    match: int | None = None,
    **target: Unpack[Target],
) -> Orbit:
    """A planar orbit that circles the primary p times while the secondary does so q times.

    Parameters
    ----------
    model : CR3BP
    p, q : int
        The resonance, in lowest terms.
    branch : {"aligned", "offset"}
        On the "aligned" branch a periapsis falls in conjunction with the secondary; on the "offset" one, none does.
    eccentricity : float, optional
        Collisions with the secondary cut a branch into parts. This picks the part that holds Kepler's orbit of that
        eccentricity. By default the parts are searched in order of their clearance.
    match, **target
        Which member, as for `lyapunov`.

    Returns
    -------
    Orbit
        Its `state` is on the x axis, and its period is near 2πq.

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.resonant(a3.CR3BP.of("earth", "moon"), 3, 1, jacobi=3.4)
    >>> print(f"{orbit.period_days:.2f} days")
    28.17 days
    """
    return member(recipes(model, "resonant", None, branch, (p, q), eccentricity), match, target)
