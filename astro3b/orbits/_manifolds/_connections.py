"""Homoclinic and heteroclinic connections: the checks of a request, and which search serves it."""

from typing import Any, overload

from ..._base._arguments import as_count, as_positive
from ...models._offers import Feature, require_offer
from .._orbit import Orbit
from .._tori import Torus, TorusFamily
from ._connection import Connection, ConnectionFamily
from ._departure import Departure
from ._resonant_connections import lies_in_a_neck, resonant_connections
from ._torus_connections import torus_connections, torus_families
from ._tube_connections import in_its_plane, planar_connections, spatial_connections

__all__ = ["Connection", "ConnectionFamily", "connections"]

_USUAL_CROSSINGS = 3
_MOST_CROSSINGS = 100  # long before so many, rounding keeps the halves of a connection apart
_SAME_JACOBI = 1e-11


@overload
def connections(
    departure: Orbit | Torus,
    arrival: Orbit | Torus | None = None,
    via: str | None = None,
    *,
    crossings: int | None = None,
    duration: float | None = None,
) -> list[Connection]: ...


@overload
def connections(
    departure: Torus,
    arrival: TorusFamily,
    via: str | None = None,
    *,
    crossings: int | None = None,
    duration: float | None = None,
) -> list[ConnectionFamily]: ...


@overload
def connections(
    departure: TorusFamily,
    arrival: Torus | TorusFamily | None = None,
    via: str | None = None,
    *,
    crossings: int | None = None,
    duration: float | None = None,
) -> list[ConnectionFamily]: ...


def connections(
    departure: Orbit | Torus | TorusFamily,
    arrival: Orbit | Torus | TorusFamily | None = None,
    via: str | None = None,
    *,
    crossings: int | None = None,
    duration: float | None = None,
) -> list[Any]:
    """The connections that are found between two orbits or two tori, quickest first.

    Planar orbits must have one Jacobi constant, and so must tori. Spatial orbits need not, and seldom connect freely:
    if they do not, the result is the cheapest near connections, each with one burn, in order of cost.

    Parameters
    ----------
    departure, arrival : Orbit, Torus or TorusFamily
        Without `arrival`, the connections are homoclinic. A torus goes with each member of a family in turn, and two
        families go in step, from their first members to their last.
    via : {"secondary", "primary", "exterior"}, optional
        The region that they pass through. Near the secondary the section is the plane of its x. Elsewhere it is y = 0
        beyond the primary. About L1 and L2 this chooses a branch, as for `Orbit.manifold`, and by default that toward
        the secondary. Of any other planar orbit, such as a resonant one, both branches are searched.
    crossings : int, optional
        The most crossings of that section, apart from those made while winding off one end and on to the other. By
        default 3; and for resonant orbits as many more as it takes to find a connection, up to 31.
    duration : float, optional
        The longest time for each half, after it has left its orbit. By default 3 for each of its crossings near the
        secondary, and 60 elsewhere. For resonant orbits, it is a slow lap of the primary for each crossing.

    Returns
    -------
    list of Connection, or of ConnectionFamily
        Families, the longest first, if either end is a `TorusFamily`. None passes through a body. The list may miss
        some, so an empty one does not show that there are none. When it is printed, it says how far the search went.

    Examples
    --------
    >>> import astro3b as a3
    >>> sun_jupiter = a3.CR3BP.of("sun", "jupiter")
    >>> l1 = a3.orbits.lyapunov(sun_jupiter, 1, jacobi=3.03)
    >>> l2 = a3.orbits.lyapunov(sun_jupiter, 2, jacobi=l1.jacobi)
    >>> [each.free for each in a3.orbits.connections(l1, l2, crossings=1)]
    [True, True]
    """
    arrival = departure if arrival is None else arrival
    for end in (departure, arrival):
        if not isinstance(end, Orbit | Torus | TorusFamily):
            raise TypeError(f"connections takes periodic orbits, tori or families of tori, not a {type(end).__name__}")
    if arrival.model != departure.model:
        raise ValueError(f"the two ends belong to different models, {departure.model!r} and {arrival.model!r}")
    crossings = None if crossings is None else as_count(crossings, "crossings", most=_MOST_CROSSINGS)
    duration = None if duration is None else as_positive(duration, "duration")
    if isinstance(departure, Orbit) and isinstance(arrival, Orbit):
        return _between_orbits(departure, arrival, via, crossings, duration)
    if isinstance(departure, Orbit) or isinstance(arrival, Orbit):
        raise TypeError(
            "connections joins two periodic orbits or two tori, but not one of each: on a section their manifolds are "
            "a curve and a surface in four dimensions, which meet only by chance. Put a small torus about the orbit "
            "with orbits.torus, or let transfers.between join them with burns"
        )
    if isinstance(departure, Torus) and isinstance(arrival, Torus):
        return torus_connections(departure, arrival, via, crossings or _USUAL_CROSSINGS, duration)
    return torus_families(departure, arrival, via, crossings or _USUAL_CROSSINGS, duration)


def _between_orbits(
    departure: Orbit, arrival: Orbit, via: str | None, crossings: int | None, duration: float | None
) -> list[Connection]:
    if any(len(Departure(in_its_plane(orbit), 1).eigenpair.state) == 6 for orbit in (departure, arrival)):
        return spatial_connections(departure, arrival, via, crossings or _USUAL_CROSSINGS, duration)
    require_offer(departure.model, Feature.JACOBI_INTEGRAL, "Connections are sought within one level of an integral")
    if abs(departure.jacobi - arrival.jacobi) > _SAME_JACOBI:
        raise ValueError(
            f"a connection keeps its Jacobi constant, but the orbits have {departure.jacobi:.12g} and "
            f"{arrival.jacobi:.12g}; ask for the arrival orbit with jacobi=departure.jacobi"
        )
    if lies_in_a_neck(departure) and lies_in_a_neck(arrival):
        return planar_connections(departure, arrival, via, crossings or _USUAL_CROSSINGS, duration)
    return resonant_connections(departure, arrival, via, crossings, duration)
