"""Wrong arguments are refused, and never ignored."""

import numpy as np
import pytest

import astro3b as a3
from astro3b import escape, lcs, orbits, transfers

EM = a3.CR3BP.of("earth", "moon")
STATE = np.array([0.5, 0, 0, 0.9])
SECTION = a3.Section(EM, x=0.3, jacobi=3.17)
WINDOW = {"duration": 1.0, "y": (-0.4, -0.2), "vy": (0.2, 0.5), "shape": (2, 2)}


def lyapunov():
    return orbits.lyapunov(EM, 1, jacobi=3.17)


FLAGS = [
    ("stm dense", lambda **flag: a3.propagate(EM, STATE, 1.0, **flag)),
    ("restricted impacts", lambda **flag: lcs.ftle(SECTION, **WINDOW, **flag)),
    ("impacts", lambda **flag: lcs.transit(EM, STATE, **flag)),
    ("impacts", lambda **flag: lyapunov().manifold("stable", **flag)),
    ("impacts", lambda **flag: SECTION.return_map(count=1, returns=1, **flag)),
    ("spatial", lambda **flag: a3.Section(EM, y=0.0, jacobi=3.17, **flag)),
    ("backward", lambda **flag: lcs.transit_boundary(SECTION, **flag)),
    ("prograde", lambda **flag: lcs.capture_set(EM, **flag)),
    ("prograde", lambda **flag: a3.sections.periapsis_states(EM, 1.0, 0.02, 3.17, **flag)),
    ("spatial", lambda **flag: escape.neck_map(EM, 1, 3.18, **flag)),
    ("flybys", lambda **flag: transfers.to_moon(**flag)),
    ("hold_departure", lambda **flag: transfers.chaos_front(EM, **flag)),
    ("capture stay_near", lambda **flag: transfers.manifold_burns(lyapunov(), 500, **flag)),
    ("capture prograde", lambda **flag: transfers.hyperbolic_burn_mps(EM, STATE, 500, **flag)),
    ("km", lambda **flag: a3.read_states(__file__, EM, **flag)),
    ("three_d", lambda **flag: lyapunov().plot(**flag)),
]


@pytest.mark.parametrize(("name", "call"), [(name, call) for names, call in FLAGS for name in names.split()])
def test_a_word_is_not_taken_for_true(name, call):
    with pytest.raises(TypeError, match=f"{name} must be True or False, not 'no'"):
        call(**{name: "no"})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lcs.capture_set(EM, duration=0), "duration must be positive"),
        (lambda: orbits.carry(1, a3.Bicircular.of("earth", "moon"), phase=0.5), "a libration point has none"),
        (lambda: a3.view(lyapunov(), title=3), "title must be text"),
        (lambda: a3.ephemeris.Ephemeris.of("earth", "moon", "2027-01-01", switch_times=[1.0]), "need force="),
        (lambda: a3.ephemeris.to_moon("2027-03", window_days=3), "its own window"),
    ],
)
def test_an_argument_that_cannot_be_used_is_named(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


@pytest.mark.parametrize("base", [a3.CR3BP, a3.Bicircular])
def test_a_subclass_with_its_own_equations_is_not_flown_as_its_base(base):
    class WithDrag(base):
        def derivative(self, states, time=0.0):
            return super().derivative(states, time) - 1e-3 * np.asarray(states)

    class OnlyNamed(base):
        pass

    for job in (lambda model: a3.propagate(model, STATE, 1.0), lambda model: lcs.ftle_at(model, STATE, 1.0)):
        with pytest.raises(TypeError, match=r"WithDrag has a derivative of its own.*solve_ivp"):
            job(WithDrag(0.01))
        job(OnlyNamed(0.01))
    with pytest.raises(TypeError, match="derivative of its own"):
        orbits.correct(WithDrag(0.01), STATE, 6.791)
