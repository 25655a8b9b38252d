"""Poincaré sections at a fixed energy, their return maps, and the section of periapses.

Start at `_section.py`. `_any_surface.py` solves for the states of a section that is not a plane of x, y or z.
"""

from ._periapses import periapsis_states
from ._return_map import ReturnMap
from ._section import (  # noqa: F401  (all but Section are for the layers above)
    Section,
    Window,
    as_window,
    event_of,
    guessed_states,
    on_its_part,
    tangents_of,
)

__all__ = ["ReturnMap", "Section", "periapsis_states"]
