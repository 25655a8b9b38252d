"""The solar system on real dates, as a model that `propagate` takes."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, as_choice, as_floats
from .._model import WANDERER, Model, pair
from ..bodies import BODIES, Body, body
from ._dates import as_date, to_dates, to_seconds
from ._spk import Sky, naif_id

# With their moons, from the comments of de440.bsp.
_SYSTEM_GM = {4: 42828.375816, 5: 126712764.1, 6: 37940584.8418, 7: 5794556.4, 8: 6836527.10058, 9: 975.5}


@dataclass(frozen=True, repr=False)
class Ephemeris(Model, kind="ephemeris"):
    """Point masses that move as a JPL ephemeris says. `Ephemeris.of` builds the usual ones.

    States are relative to the first body, on ICRF axes, and nondimensional: see `from_km`. Time 0 is the epoch.

    Parameters
    ----------
    epoch : str or datetime
        Such as "2027-01-01" or "2027-01-01T12:00:00 TDB". Without a time scale it is UTC.
    bodies : sequence of str or Body
        Every body that attracts, from the centre on.
    file : path, optional
        An SPK file; by default DE440.
    length_km, time_s : float, optional
        By default the units of the Earth and the Moon.
    primary, secondary : optional
        The two bodies that define the rotating frame.
    """

    epoch: str
    bodies: tuple[Body, ...]
    file: str | None = None

    _dated: ClassVar[bool] = True
    _field: ClassVar[Floats] = np.zeros(13)
    _constants: ClassVar[Floats] = np.array([4.0, 0, 0, 0, 0, 0])

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.length_km is None:
            self._set(**{name: pair("earth", "moon", None)[1][name] for name in ("length_km", "time_s")})
        bodies = tuple(map(body, [self.bodies] if isinstance(self.bodies, str) else self.bodies))
        names = [name for each in bodies for name in each.name.lower().split("+")]
        if len(bodies) < 2 or len(set(names)) < len(names):
            raise ValueError(f"an ephemeris needs two bodies or more, each once, not {', '.join(names) or 'none'}")
        file = None if self.file is None else os.path.abspath(os.path.expanduser(self.file))
        self._set(epoch=as_date(self.epoch), bodies=bodies, file=file)

    @classmethod
    def of(
        cls,
        primary: str | Body,
        secondary: str | Body,
        epoch: Any,
        *,
        planets: Iterable[str | Body] = (),
        centre: str = "primary",
        file: str | os.PathLike[str] | None = None,
        distance_km: float | None = None,
    ) -> Self:
        """Two bodies with the units of their `CR3BP`, the Sun, the Moon wherever the Earth is, and `planets`.

        `centre` is "primary", "secondary" or the name of any of them.
        """
        system = pair(primary, secondary, distance_km)[1]
        if system["secondary"].name == "earth+moon":
            system["secondary"] = BODIES["earth"]
        named = {each.name.lower(): each for each in (system["primary"], system["secondary"])}
        roles = dict(zip(("primary", "secondary"), named, strict=True))
        for each in map(body, ["sun", *([planets] if isinstance(planets, str | Body) else planets)]):
            named.setdefault(each.name.lower(), each)
        if "earth" in named:
            named.setdefault("moon", BODIES["moon"])
        centre = as_choice(centre, "centre", [*roles, *named])
        listed = (named.pop(roles.get(centre, centre)), *named.values())
        whole = tuple(
            replace(each, gm_km3_s2=_SYSTEM_GM.get(naif_id(each, listed), each.gm_km3_s2))
            if each in BODIES.values()
            else each
            for each in listed
        )
        model = cls(epoch, whole, None if file is None else os.fspath(file), **system)
        model._heavens.cover(0.0, 0.0)
        return model

    @property
    def centre(self) -> str:
        """The name of the body at the origin."""
        return self.bodies[0].name.lower()

    def time_of(self, date: Any) -> float:
        """The model's time at a date."""
        return (to_seconds(as_date(date, "date")) - self._epoch_s) / self._units()[1]

    def date(self, time: float) -> str:
        """The date at a time of the model, to the millisecond, on the epoch's time scale."""
        return f"{to_dates(self._seconds(time), self._scale, 3)[0]} {self._scale}"

    def state(self, body: str, time: ArrayLike = 0.0) -> Floats:
        """A body's position and velocity: shape (6,), or (n, 6) for n times."""
        return self._body_state(self._role(body), time)

    def derivative(self, states: ArrayLike, time: ArrayLike = 0.0) -> Floats:
        """The equations of motion: velocities and accelerations, in the shape of `states`."""
        return self._evaluate(self._rates, states, time)

    def hamiltonian(self, states: ArrayLike, time: ArrayLike = 0.0) -> Any:
        """Not defined here."""
        raise TypeError("an Ephemeris has no Hamiltonian; take states to a CR3BP with ephemeris.to_rotating")

    def _rates(self, _: Floats, states: Floats, times: Floats) -> Floats:
        _require_spatial(states.shape[1])
        places = self._heavens.motion(times)[:, :, 0]
        pull = np.zeros((len(states), 3))
        for offsets in (states[:, :3] - places, places[1:]):  # the direct terms, then the centre's acceleration
            cubes = (offsets * offsets).sum(axis=2, keepdims=True) ** 1.5
            pull -= np.tensordot(self._heavens.masses[-len(offsets) :], offsets / cubes, 1)
        return np.hstack([states[:, 3:], pull])

    def _sky(self, starts: Floats, durations: Floats, size: int) -> Floats:
        _require_spatial(size)
        ends = starts + durations
        return self._heavens.window(min(starts.min(), ends.min()), max(starts.max(), ends.max()))

    @cached_property
    def _epoch_s(self) -> float:
        return to_seconds(self.epoch)

    @property
    def _scale(self) -> str:
        return self.epoch.split()[1]

    def _seconds(self, times: ArrayLike) -> Floats:
        return self._epoch_s + as_floats(times, "time") * self._units()[1]

    @cached_property
    def _heavens(self) -> Sky:
        return Sky(self.file, self.bodies, self._epoch_s, self._units())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_heavens"}

    @cached_property
    def _roles(self) -> dict[str, int]:  # type: ignore[override]
        return {each.name.lower(): WANDERER + i for i, each in enumerate(self.bodies)}

    @cached_property
    def _names(self) -> dict[str, int]:
        two = {role: getattr(self, role).name.lower() for role in ("primary", "secondary") if getattr(self, role)}
        return self._roles | {role: self._roles[name] for role, name in two.items() if name in self._roles}

    def _mass(self, body: str) -> float:
        return self._heavens.masses[self._role(body) - WANDERER]

    def _body(self, role: int) -> Body:
        return self.bodies[role - WANDERER]

    def _body_state(self, role: int, time: ArrayLike) -> Floats:
        times = as_floats(time, "time")
        return self._heavens.motion(times.ravel())[role - WANDERER, :, :2].reshape(*times.shape, 6)

    def __repr__(self) -> str:
        others = ", ".join(each._title for each in self.bodies[1:])
        source = os.path.basename(self.file) if self.file else "DE440"
        return f"Ephemeris({source} from {self.epoch}, about {self.bodies[0]._title}, with {others})"


def _require_spatial(size: int) -> None:
    if size != 6:
        raise ValueError("an Ephemeris takes states of six components; ephemeris.from_rotating makes them")
