"""From the circular problem to a forced one, by turning on the Sun's mass or the eccentricity in steps."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ..._base._arguments import as_number, as_point
from ..._base._arrays import PLANAR, Floats, spatial
from ..._base._blas import one_blas_thread
from ..._base._progress import progress
from ..._numerics._continuation import ARRIVED, LOST, Continuation, PseudoArclength, StepControl
from ..._numerics._stops import NotConverged
from ..._shooting._dynamics import ModelDynamics
from ..._shooting._problem import FixedTimeShooting
from ...models._describe import show_time
from ...models._interface import require
from ...models._offers import Feature, forcing_of, mirrors_through, offers, require_offer, with_share_of_forcing
from .._motion import jacobi_gradient, state_scale
from .._orbit import Orbit
from .._perturbing import perturbed
from .._seeds import through
from ._orbit import ForcedOrbit
from ._shooting import MAX_STEPS, Guess, at_rest, defects_of, forced_shooting, node_times, shooting_about, solve_forced


@dataclass(frozen=True)
class _Settings:
    # Steps are in shares of the forcing and of the orbit's own size.
    control: StepControl = StepControl(first=0.01, shortest=1e-6, longest=0.2)
    in_step: float = 5e-3  # the 9:2 NRHO is in step with the real synodic month, 0.14% from the bicircular model's
    most_periods: int = 5  # of the model, in the resonances that are tried
    # An orbit has turned back once its share of the forcing falls below the first. The orbit near L2 is reached only
    # through a negative Sun's mass, so a libration point is also followed the other way, down to the second.
    lowest_share: float = -0.05
    lowest_negative_share: float = -3.0
    nudge: float = 1e-6  # of the share, for the derivative by it
    weak_share: float = 1e-4  # at which Melnikov's function is of first order, and still far above rounding
    phases_sampled: int = 24
    phases_tried: int = 4


_SETTINGS = _Settings()


def carry(orbit: Orbit | int | str, model: Any, *, phase: float | None = None) -> ForcedOrbit:
    """The counterpart of a periodic orbit of the CR3BP, or of a libration point, in a model that depends on time.

    Parameters
    ----------
    orbit : Orbit, or a libration point such as 1 or "L2"
        An orbit must make p revolutions in q periods of the model, to within 0.5%, with q up to 5.
    model : Bicircular, Elliptic, or a Perturbed that is periodic in time
    phase : float, optional
        Where the orbit is, in periods from `orbit.state`, when the Sun's angle or the true anomaly is 0. Only a few
        phases survive. By default the first that reaches the model is taken.

    Returns
    -------
    ForcedOrbit

    Raises
    ------
    ValueError
        If the period is not commensurate. The message names the nearest resonances.
    RuntimeError
        If the orbit is lost on the way. The message says how far it got, and why it stopped.

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.carry("L1", a3.Bicircular.of("earth", "moon"))
    >>> print(f"{orbit.period_days:.1f} days")
    29.5 days
    """
    require(
        model, Feature.PERIODIC_FORCING, wanted="a Bicircular, an Elliptic, or a Perturbed that is periodic in time"
    )
    forcing = forcing_of(model)
    period = forcing.period
    guesses: list[Guess]
    if isinstance(orbit, Orbit):
        orbit, laps = _in_step(orbit, model)
        name = f"{laps.numerator}:{laps.denominator} {orbit.family or 'orbit'}"
        period = laps.numerator * orbit.period
        phases = _lasting_phases(orbit, model, laps) if phase is None else [as_number(phase, "phase")]
        guesses = [partial(_shifted, orbit, each * orbit.period - forcing.mirror_time) for each in phases]
        senses = [+1]
    else:
        if phase is not None:
            raise ValueError("phase places an orbit against the forcing, and a libration point has none")
        name = f"orbit that replaces L{as_point(orbit)}"
        rest = np.append(model.libration_point(as_point(orbit)), np.zeros(3))
        guesses = [partial(at_rest, rest[PLANAR] if offers(model, Feature.INVARIANT_PLANE) else rest)]
        senses = [+1, -1]

    losses = []
    for guess in guesses:
        shooting = shooting_about(model, guess, period)
        for sense in senses:
            try:
                states = _turn_on_forcing(shooting, model, guess(shooting.times), sense)
                return ForcedOrbit(model, shooting.times, states, period, name)
            except _Lost as loss:
                losses.append(loss)
    best = max(losses, key=lambda loss: loss.share)
    raise RuntimeError(f"the {name} was followed only to {best.share:.0%} of {forcing.title}, where it {best}")


def _shifted(orbit: Orbit, shift: float, times: Floats) -> Floats:
    return orbit(times + shift)


def _in_step(orbit: Orbit, model: Any) -> tuple[Orbit, Fraction]:
    """The member of its family that is exactly in resonance, and its revolutions in a period of the model."""
    orbit = _in_the_steady_part(orbit, model)
    own = forcing_of(model).period
    laps = _resonance(orbit, own)
    point = through(orbit.model, orbit.state, orbit.period)
    shooting = replace(point.shooting, model=model.circular)
    guess = np.append(point.variables[:-1], own / laps)
    scale = np.append(shooting.scale(guess)[:-1], 0)  # the period is held
    try:
        found = shooting.solve(guess, scale, iterations=30).checked()
    except NotConverged as failure:
        raise RuntimeError(
            f"no orbit of period {own / laps:.10g} was found beside this one ({failure}); ask its family for that"
        ) from None
    state = shooting.orbits(found[None])[0][0]
    state = state if offers(model, Feature.INVARIANT_PLANE) else spatial(state)
    return replace(orbit, model=model.circular, state=state, period=own / laps), laps


def _in_the_steady_part(orbit: Orbit, model: Any) -> Orbit:
    """The orbit itself; or, if it is an unperturbed one and the model has steady perturbations, its counterpart."""
    steady = model.circular
    require_offer(steady, Feature.JACOBI_INTEGRAL, "An orbit is carried from a family, and so from an integral")
    is_plain = offers(orbit.model, Feature.POINT_MASSES)
    mass_misfit = abs(orbit.model.mass("secondary") / steady.mass("secondary") - 1)
    is_alike = orbit.model.roles == steady.roles and mass_misfit <= 0.01
    if not (is_alike and (is_plain or orbit.model == steady)):
        raise ValueError(f"the orbit belongs to {orbit.model!r}, and must be of the CR3BP of {model!r}: its .circular")
    if not is_plain or offers(steady, Feature.POINT_MASSES):
        return orbit
    try:
        point = perturbed(through(orbit.model, orbit.state, orbit.period), steady, orbit.point)
    except NotConverged as failure:
        raise RuntimeError(f"the orbit could not be carried into {steady!r} ({failure})") from None
    (state,), (period,) = point.shooting.orbits(point.variables[None])
    return replace(orbit, model=steady, state=state, period=float(period))


def _resonance(orbit: Orbit, own: float) -> Fraction:
    """The simplest ratio that is near that of the model's `own` period to the orbit's."""
    ratio = own / orbit.period
    denominators = range(1, _SETTINGS.most_periods + 1)
    near = {Fraction(max(int(ratio * q) + up, 1), q) for q in denominators for up in (0, 1)}
    fitting = [each for each in near if abs(each / ratio - 1) < _SETTINGS.in_step]
    if not fitting:
        nearest = sorted(near, key=lambda each: abs(each - ratio))[:3]
        listed = "; ".join(f"{n.numerator}:{n.denominator}, period {show_time(orbit.model, own / n)}" for n in nearest)
        raise ValueError(
            f"the orbit's period, {orbit.period:.7g}, is not commensurate with the model's, {own:.7g}. "
            f"The nearest resonances are {listed}"
        )
    return min(fitting, key=lambda each: each.denominator)


def _lasting_phases(orbit: Orbit, model: Any, laps: Fraction) -> list[float]:
    """Those at which a weak forcing does no work over the whole period: the zeros of Melnikov's function."""
    from scipy.optimize import brentq

    if mirrors_through(model, orbit.state):  # then symmetry makes these zeros
        return list(dict.fromkeys([0.0, 0.5, 0.25 / laps.denominator, 0.5 / laps.denominator]))
    start = forcing_of(model).mirror_time
    period = laps.numerator * orbit.period
    weak = with_share_of_forcing(model, _SETTINGS.weak_share)
    shooting = forced_shooting(weak, node_times(model, orbit, start, period), period)

    def work(phase: float) -> float:
        states = orbit(shooting.times - start + phase * orbit.period)
        following = np.roll(states, -1, axis=0)
        return float(jacobi_gradient(orbit.model, following).ravel() @ defects_of(shooting, states).ravel())

    phases = np.linspace(0, 1 / laps.denominator, _SETTINGS.phases_sampled + 1)
    changes = np.flatnonzero(np.diff(np.sign([work(each) for each in phases])))[: _SETTINGS.phases_tried]
    return [brentq(work, phases[i], phases[i + 1], xtol=1e-6) for i in changes] or [0.0]


class _Lost(NotConverged):
    """The text says what the orbit does, and `share` is the most of the forcing that it reached."""

    def __init__(self, fate: str, share: float) -> None:
        super().__init__(fate)
        self.share = share


@one_blas_thread()
def _turn_on_forcing(shooting: FixedTimeShooting, model: Any, states: Floats, sense: int) -> Floats:
    """Pseudo-arclength continuation in the states and the share of the forcing, which first moves in that sense."""
    parameter = forcing_of(model).parameter
    if parameter and not getattr(model, parameter):
        return states

    def land(guess: Floats) -> Floats:
        rough = guess.reshape(states.shape)
        return solve_forced(shooting, state_scale(model, rough), rough).ravel()

    scale = np.append(state_scale(model, states).ravel() * np.sqrt(len(states)), 1.0)
    lowest = _SETTINGS.lowest_share if sense > 0 else _SETTINGS.lowest_negative_share
    curve = PseudoArclength(partial(_equations_in_share, shooting, model), scale, land, target=1.0, lowest=lowest)
    continuation = Continuation(curve, curve.start(np.append(states.ravel(), 0.0), sense), _SETTINGS.control)
    largest_share = 0.0
    with progress("Turning on the forcing", None) as advance:
        while continuation.advance():
            largest_share = max(largest_share, continuation.point.unknowns[-1])
            advance(1)
    if continuation.end != ARRIVED:
        fate = f"is lost: {continuation.failure}" if continuation.end == LOST else continuation.end
        raise _Lost(fate, largest_share)
    return continuation.point.unknowns[:-1].reshape(states.shape)


def _equations_in_share(shooting: FixedTimeShooting, model: Any, unknowns: Floats) -> tuple[Floats, Floats]:
    """For one row of unknowns: the states of the nodes, and then the share of the forcing."""
    variables, share = unknowns[0, :-1], unknowns[0, -1]
    here, beside = (
        replace(shooting, dynamics=ModelDynamics(with_share_of_forcing(model, each), MAX_STEPS))
        for each in (share, share + _SETTINGS.nudge)
    )
    residuals, jacobian = here.equations(variables)
    defects_beside = defects_of(beside, here.node_states(variables)).ravel()
    by_share = np.zeros(len(residuals))
    by_share[: len(variables)] = (defects_beside - residuals[: len(variables)]) / _SETTINGS.nudge
    return residuals[None], np.column_stack([jacobian, by_share])[None]
