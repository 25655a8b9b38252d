"""Eclipses, passes over a site, ground tracks, and other quantities along a dated path."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from .._base._arrays import norms, positions, velocities
from ..bodies import BODIES
from ..ephemeris import Covariance, Eclipses, Elements, GroundTrack, Passes, State
from ..ephemeris._geometry._histories import History
from ..frames import conic_of, rotation_about_z, rtn_axes
from ._registry import draw
from ._style import BLUE, COLOURS, GREY, RED, axes, panels, plain

_LABELS = {
    "angle_deg": "angle (°)",
    "semi_major_axis_km": "semi-major axis (km)",
    "eccentricity": "eccentricity",
    "inclination_deg": "inclination (°)",
    "raan_deg": "ascending node (°)",
    "argument_of_periapsis_deg": "argument of periapsis (°)",
    "periapsis_altitude_km": "altitude of periapsis (km)",
    "position_sigma_km": "position (km)",
    "velocity_sigma_mps": "velocity (m/s)",
}
_FARTHEST = 20.0  # times a state's own distance, to which its conic is drawn
_FEW_DATES = 30  # so many are drawn as points


@draw.register
def _(eclipses: Eclipses, ax: Axes | None = None) -> Axes:
    ax = panels(size=(8.0, 3.6))[0] if ax is None else ax
    for i, body in enumerate(dict.fromkeys(each.body for each in eclipses.eclipses)):
        days, minutes, dark = np.transpose(
            [(e.day, e.minutes, e.umbra_minutes) for e in eclipses.eclipses if e.body == body]
        )
        colour = COLOURS[i % len(COLOURS)]
        ax.vlines(days, 0, minutes, color=colour, linewidth=3, alpha=0.35, label=plain(f"{body.title()}, penumbra"))
        ax.vlines(days, 0, dark, color=colour, linewidth=3, label=plain(f"{body.title()}, umbra"))
    if len(eclipses):
        ax.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    ax.set(xlabel=f"days from {eclipses.start[:10]}", ylabel="length (minutes)", title=f"Eclipses: {len(eclipses)}")
    ax.set(xlim=(0, eclipses.days), ylim=(0, None))
    return ax


@draw.register
def _(passes: Passes, ax: Axes | None = None) -> Axes:
    """A bar for each, as wide as it lasts and as high as the spacecraft climbs."""
    ax = panels(size=(8.0, 3.6))[0] if ax is None else ax
    least = passes.min_elevation_deg
    days, minutes, highest = np.reshape([(e.day, e.minutes, e.highest_elevation_deg) for e in passes.passes], (-1, 3)).T
    spans = np.column_stack([days, days, days + minutes / 1440, days + minutes / 1440]).ravel()
    heights = np.column_stack([0 * days + least, highest, highest, 0 * days + least]).ravel()
    ax.fill_between(spans, least, heights, color=BLUE, linewidth=0.3)
    ax.set(
        xlabel=f"days from {passes.start[:10]}",
        ylabel="highest elevation (°)",
        xlim=(0, passes.days),
        ylim=(min(least, 0), 90),
    )
    ax.set_title(plain(f"{len(passes):,} passes over {passes.site}: in view for {passes.share:.1%}"), fontsize=10)
    return ax


@draw.register
def _(track: GroundTrack, ax: Axes | None = None) -> Axes:
    ax = panels(size=(8.0, 4.4))[0] if ax is None else ax
    east, north = np.atleast_1d(track.longitude_deg), np.atleast_1d(track.latitude_deg)
    wraps = 1 + np.flatnonzero(abs(np.diff(east)) > 180)
    style = "." if len(east) < _FEW_DATES else "-"
    ax.plot(np.insert(east, wraps, np.nan), np.insert(north, wraps, np.nan), style, color=BLUE, linewidth=0.6)
    ax.plot(east[0], north[0], "o", color=RED, label=f"on {track.dates[0][:16]}")
    ax.set(xlim=(-180, 180), ylim=(-90, 90), xticks=range(-180, 181, 60), yticks=range(-90, 91, 30), aspect="equal")
    ax.set(xlabel="longitude (° east)", ylabel="latitude (°)", title=plain(f"Ground track of {track.name}"))
    ax.legend(fontsize=8, loc="lower left")
    return ax


@draw.register
def _(history: History, ax: Axes | None = None) -> Axes:
    """A panel for each quantity; or on axes that are given, the first."""
    names = [name for name in history.quantities if name in _LABELS]
    title = plain(history.name[0].upper() + history.name[1:])
    if ax is not None or len(names) == 1:
        row = [axes(ax)]
        row[0].set_title(title)
    else:
        row = panels(3, 2, size=(4.0, 2.8)) if isinstance(history, Elements) else panels(len(names))
        row[0].figure.suptitle(title)
    start = history.dates[0][:16]
    for each, name in zip(row, names, strict=False):
        values = np.atleast_1d(getattr(history, name))
        each.plot(history.days, values, "." if len(values) < _FEW_DATES else "-", color=BLUE, linewidth=0.8)
        each.set(xlabel=f"days from {start}", ylabel=_LABELS[name])
        if isinstance(history, Covariance) and (values > 0).any():
            each.set_yscale("log")
        else:
            each.ticklabel_format(axis="y", useOffset=False)
    return row[0]


@draw.register
def _(state: State, ax: Axes | None = None) -> Axes:
    """Its osculating conic, seen from the ICRF's pole."""
    ax = axes(ax)
    position, velocity = positions(state.state_km), velocities(state.state_km)
    known = BODIES.get(state.centre)
    if known and np.cross(position, velocity).any():
        conic = conic_of(state.state_km, known.gm_km3_s2)
        anomalies = np.linspace(-np.pi, np.pi, 721)
        nearness = (1 + conic.eccentricity * np.cos(anomalies)) / (conic.periapsis * (1 + conic.eccentricity))
        radii = 1 / np.where(nearness * _FARTHEST * norms(position) > 1, nearness, np.nan)
        points = radii[:, None] * (rtn_axes(position, velocity) @ rotation_about_z(anomalies - conic.anomaly))[..., 0]
        ax.plot(points[:, 0], points[:, 1], color=BLUE, linewidth=1.0, label="osculating orbit")
        ax.add_patch(Circle((0, 0), known.radius_km or 0.0, color=GREY, alpha=0.5))
    ax.plot(*position[:2], "o", color=RED, label=state.date)
    ax.set(xlabel=plain(f"x from {state.centre.title()} (km)"), ylabel="y (km)", title="On ICRF axes", aspect="equal")
    ax.legend(fontsize=8)
    return ax
