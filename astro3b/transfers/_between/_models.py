"""In which model each end of a transfer is flown."""

import math
from typing import Any

import numpy as np

from ...bodies import BODIES
from ...bodies import body as body_named
from ...models import CR3BP, Model
from ...models._for_kernels import is_traced
from ...models._interface import require
from ...models._offers import CIRCULAR_PROBLEM, Feature, has_two_bodies, is_circular_problem, offers
from ...models._two_moons import about_the_same_planet
from .._parking import Parking, role_of


def models_of(given: list[Any], model: Model | None) -> list[Model]:
    """The model of each end: one and the same, unless they belong to two bodies that circle one primary."""
    if isinstance(model, Model) and offers(model, Feature.SECOND_MOON):
        return _frames_of_two_moons(given, model)
    own = [getattr(each, "model", None) for each in given]
    if model is None and not any(own):
        model = model_of_parking(given)
    shared = model or next(filter(None, own))
    models = []
    for each, home in zip(given, own, strict=True):
        if isinstance(each, Parking) and not role_of(each, shared):
            known = body_named(each.body)
            if not known.parent:
                raise ValueError(f"{known.title} is no body of {shared!r}")
            home = about_the_same_planet(CR3BP.of(known.parent, known), shared)
        models.append(shared if home is None or _same_bodies(home, shared) else home)
    for each in [*models, *filter(None, own)]:
        require(each, CIRCULAR_PROBLEM, Feature.CIRCLING_SUN, wanted="a CR3BP, a Bicircular or a TwoMoons")
    if (
        model is None
        and all(own)
        and own[0] != own[1]
        and models[0] is models[1]
        and any(map(is_traced, filter(None, own)))
    ):
        raise ValueError(f"the ends belong to {own[0]!r} and to {own[1]!r}; give model= to say in which to fly")
    if model is not None and not any(each is model for each in models):
        raise ValueError(f"neither end belongs to {model!r}")
    first, second = models
    if first is not second:
        if not (first.primary and first.primary == second.primary and first.secondary and second.secondary):
            raise ValueError(
                f"the ends belong to unrelated systems, {first!r} and {second!r}; they must share a primary "
                "(in a command, see --system and --end-system)"
            )
        if math.isclose(first.units.length_km, second.units.length_km, rel_tol=0.01):
            raise ValueError(f"the ends have different constants, {first!r} and {second!r}; build both in one model")
        if not all(is_circular_problem(each) for each in models):
            raise ValueError("a transfer between two moons takes no other model than their two CR3BPs, or TwoMoons")
    return models


def _frames_of_two_moons(given: list[Any], model: Any) -> list[Model]:
    """Each end is flown in the frame of its own moon."""
    if is_traced(model):
        raise ValueError(
            "a Perturbed model has the terms of one moon's frame only. Design the tour between orbits of the two "
            "Perturbed CR3BPs, and pass it to with_both_moons"
        )
    models = []
    for name, each in zip(("start", "end"), given, strict=True):
        frames = [frame for frame in (model, model.swapped) if _belongs_to(each, frame)]
        if not frames:
            raise ValueError(
                f"the {name} belongs to neither moon of {model!r}; TwoMoons.joining takes the ends' own models"
            )
        models.append(frames[0])
    return models


def _belongs_to(end: Any, model: Model) -> bool:
    if isinstance(end, Parking):
        return role_of(end, model) in ("primary", "secondary")
    return isinstance(end, np.ndarray) or _same_bodies(end.model, model)


def _same_bodies(own: Any, shared: Any) -> bool:
    if not (has_two_bodies(own) and has_two_bodies(shared) and math.isclose(own.mu, shared.mu, rel_tol=1e-9)):
        return False
    return own.length_km is None or math.isclose(own.length_km, shared.length_km or 0, rel_tol=1e-9)


def model_of_parking(given: list[Any]) -> CR3BP:
    if not all(isinstance(each, Parking) and each.body in BODIES for each in given):
        raise ValueError(
            "these ends do not say in which system they are; give model=, such as CR3BP.of('earth', 'moon')"
        )
    first, second = (BODIES[each.body] for each in given)
    lesser = second if second.parent == first.name else first
    if first.name == second.name == "earth":
        lesser = BODIES["moon"]
    if lesser.parent is None:
        raise ValueError(f"{lesser.title} circles no known body; give model=")
    return CR3BP.of(lesser.parent, lesser)
