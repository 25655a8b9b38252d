"""Whether what a table says of its axes, its origin and its bodies agrees with how it is about to be read."""

import re

from ...bodies import BODIES
from ...models._interface import Model
from ._headings import INERTIAL, ROTATING

_ICRF = re.compile(r"icr[fs]|gcr[fs]|eme ?2000|j2000(?!ec)|j2k")
_ORIGIN = re.compile(r"about (?:the )?(.+)|([\w+]+)[- ]?cent(?:e?red|ric)|(bary)cent")
_PREFIXES = {"geo": "earth", "seleno": "moon", "helio": "sun", "luna": "moon", "bary": "barycentre"}


def frame_name(model: Model, centre: str | None = None) -> str:
    """What the column "frame" says of a model's states."""
    origin = origin_name(model, centre)
    if model.dated:
        return f"ICRF about {origin}"
    return f"{model.name.replace('–', '-')} rotating about {origin}".strip()


def origin_name(model: Model, centre: str | None) -> str:
    if model.dated:
        centre = centre or model.roles[0]
    elif model.kind == "hill":
        centre = centre or "secondary"
    known = centre and model.body(centre)
    return known.title if known else centre or "barycentre"


def same_origin(said: str, model: Model, centre: str | None) -> bool:
    name = said.strip().lower()
    if re.search("barycent|^emb$", name):
        name = "barycentre"
    name = _PREFIXES.get(name, name)
    if model.has(name):
        name = origin_name(model, name).lower()
    return name == origin_name(model, centre).lower()


def same_bodies(said: str, model: Model) -> bool:
    """False if the text names a pair of bodies, and the model has another."""
    names = "|".join(re.escape(name) for name in sorted(BODIES, key=len, reverse=True))
    pair = re.search(rf"\b({names})[-–—/_ ]({names})\b", said.lower())
    if pair is None or not (model.primary and model.secondary):
        return True
    return set(pair.groups()) == {model.primary.name.lower(), model.secondary.name.lower()}


def same_frame(said: str, model: Model, centre: str | None) -> bool:
    """Whether those words mean the model's own axes and that centre. Words that are not understood do not."""
    if said.lower() == frame_name(model, centre).lower():
        return True
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", said).lower()
    origin = _ORIGIN.search(words)
    if origin and not same_origin(origin[origin.lastindex or 0], model, centre):
        return False
    if not model.dated:
        barycentric = words.startswith("barycent") and len(words.split()) == 1
        return bool(ROTATING.search(words) or barycentric) and not INERTIAL.search(words) and same_bodies(words, model)
    first = words.split()[0]  # as in GMAT's EarthMJ2000Eq
    if (first in BODIES or first in _PREFIXES) and not same_origin(first, model, centre):
        return False
    return bool(_ICRF.search(said.lower())) and "eclip" not in words and not ROTATING.search(words)
