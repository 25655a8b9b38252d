"""The nodes of a tour's beam search. Each is a short stretch of the curve of far apsides that one flyby leads to.

To meet the moon again, a flight needs its period to a few parts in ten thousand. Few flights would leave a flyby with
that by chance, and a kick that mended the period would be paid for, though the optimiser could do without it. So a
node holds all the flights between two neighbouring ones, and the search slides along it, at no cost, by interpolation.
"""

from dataclasses import dataclass

import numpy as np

from ...._base._arrays import PLANAR, Floats, Ints, as_complex, norms, positions, spatial
from ...._base._columns import Columns
from ....models import CR3BP

# What is known of a flight at its far apsis, in the units of the moon's model. The first five give its state. They are
# nearly linear along a stretch, and a slide keeps the Jacobi constant, so that it gains no energy for nothing.
RADIUS, LONGITUDE, JACOBI, HEIGHT, CLIMB = range(5)
TIME = 5  # from the end, in whichever direction is flown
SPENT = 6
SHARE = 7  # of its parent's stretch, at which it began
KICK = 8  # which it was given there
WIDTH = 9


@dataclass
class Stretches(Columns):
    first: Floats  # (n, WIDTH): the flight at one end
    onward: Floats  # from that to the other end; zero for a lone flight
    level: Ints
    parent: Ints
    # In a beam: the revolutions before the next flyby, and its branch, as for `Apsides.phase_at_flyby`.
    revolutions: Ints
    branch: Ints

    @classmethod
    def lone(cls, flights: Floats, level: int, parents: Ints) -> "Stretches":
        zeros = np.zeros(len(flights), int)
        return cls(flights, np.zeros_like(flights), zeros + level, parents, zeros, zeros)

    def at(self, shares: Floats | float) -> Floats:
        return self.first + np.asarray(shares)[..., None] * self.onward


def note_states(model: CR3BP, states: Floats, flights: Floats) -> None:
    """Write the states of some far apsides into those rows."""
    full = spatial(states)
    offsets = positions(full) - model.position("primary")
    flights[:, RADIUS] = norms(offsets)
    flights[:, LONGITUDE] = np.angle(as_complex(offsets))
    flights[:, JACOBI] = model.jacobi(states)
    flights[:, HEIGHT] = full[:, 2]
    flights[:, CLIMB] = full[:, 5]


def states_of(model: CR3BP, flights: Floats, side: int, planar: bool = False) -> Floats:
    """The inverse. In the rotating frame, an orbit outside the moon's falls behind at its far apsis."""
    radius, longitude, jacobi, height, climb = flights[:, :TIME].T
    from_the_axis = np.sqrt(radius**2 - height**2)
    cos = np.cos(longitude)
    sin = np.sin(longitude)
    states = np.zeros((len(flights), 6))
    states[:, 0] = from_the_axis * cos + model.position("primary")[0]
    states[:, 1] = from_the_axis * sin
    states[:, 2] = height

    outward = -height * climb / from_the_axis  # so that the distance from the planet is steady
    square = model.jacobi(states) - jacobi - climb**2 - outward**2
    along = -side * np.sqrt(np.maximum(square, 0))
    states[:, 3] = outward * cos - along * sin
    states[:, 4] = outward * sin + along * cos
    states[:, 5] = climb
    return states[:, PLANAR] if planar else states
