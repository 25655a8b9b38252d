"""The segments of one object in an SPK file. Tables of states are taken as they are; other types are sampled."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..._base._arrays import Floats, norms, positions
from ..._base._extras import need
from .._spk import SPICE_LOCK, segments_of
from ._arc import Arc
from ._axes import on_icrf_axes
from ._horizons import naif_name

MOST_ROWS = 1_000_000
_FRAMES = {1: "J2000", 17: "ECLIPJ2000"}
_LAGRANGE, _HERMITE = 9, 13  # SPK's types
_SAMPLING_ERROR_KM = 1e-5
_LONGEST_SAMPLED_S = 100 * 365.25 * 86_400


def spk_arcs(path: Path, target: str | int | None) -> tuple[str, list[Arc]]:
    """The object's name and its arcs."""
    numbers = list(dict.fromkeys(segment.target for segment in segments_of([path])))
    chosen = [n for n in numbers if target is None or str(target).lower().strip() in (str(n), naif_name(n))]
    if len(chosen) != 1:
        raise ValueError(f"it holds {', '.join(map(naif_name, numbers)) or 'nothing'}; name one as the target")
    arcs = []
    with open(path, "rb") as file:
        daf = need("jplephem.daf", "ephemeris").DAF(file)
        for _, summary in daf.summaries():
            first, last, number, centre, frame, form, low, high = summary
            if number != chosen[0]:
                continue
            if form in (_LAGRANGE, _HERMITE):
                less_one, count = daf.read_array(high - 1, high).astype(int).tolist()
                _require_few(count)
                states = daf.read_array(low, low + 6 * count - 1).reshape(count, 6).astype(float)
                seconds = daf.read_array(low + 6 * count, low + 7 * count - 1).astype(float)
                window, hermite = less_one + 1, form == _HERMITE
            else:
                (seconds, states), window, hermite = _sampled(path, summary), 4, True
            states = on_icrf_axes(_FRAMES.get(frame, f"NAIF's number {frame}"), states)
            smooth = np.zeros(len(seconds) - 1)  # within a segment, its own interpolation defines the trajectory
            arcs.append(Arc(naif_name(centre), seconds, states, smooth, (first, last), window, hermite))
    return naif_name(chosen[0]), arcs


def _require_few(count: int) -> None:
    if count > MOST_ROWS:
        raise ValueError(f"a segment needs over {MOST_ROWS:,} states, which is the limit; cut it with NAIF's spkmerge")


def _sampled(path: Path, summary: tuple[Any, ...]) -> tuple[Floats, Floats]:
    """SPICE's states, with the steps halved until interpolation gives those between them."""
    spice, (first, last, *whole_numbers) = need("spiceypy", "ephemeris"), summary
    if last - first > _LONGEST_SAMPLED_S:
        raise ValueError("it spans over a century, which is the limit; a planetary ephemeris goes to Ephemeris(file=…)")
    with SPICE_LOCK:
        handle = spice.dafopr(os.fspath(path))
        try:
            packed = spice.dafps(2, 6, [first, last], whole_numbers)[:5]

            def states_at(seconds: Floats) -> Floats:
                return np.array([spice.spkpvn(handle, packed, second)[1] for second in seconds])

            seconds = np.linspace(first, last, 65)
            states, unsure = states_at(seconds), np.arange(64)
            for _ in range(20):
                middles = (seconds[unsure] + seconds[unsure + 1]) / 2
                true = states_at(middles)
                so_far = Arc("", seconds, states, np.zeros(len(seconds) - 1), (first, last), 4, True)
                allowed = _SAMPLING_ERROR_KM + 1e-13 * norms(positions(true))
                wrong = middles[norms(positions(so_far.at(middles) - true)) > allowed]
                seconds, states = np.insert(seconds, unsure + 1, middles), np.insert(states, unsure + 1, true, axis=0)
                _require_few(len(seconds))
                places = np.searchsorted(seconds, wrong)
                unsure = np.sort(np.concatenate([places - 1, places]))
                if not len(unsure):
                    break
        except spice.utils.exceptions.SpiceyError as error:
            raise ValueError(f"SPICE cannot evaluate it: {error.long}") from None
        finally:
            spice.dafcls(handle)
    return seconds, states
