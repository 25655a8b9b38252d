"""Bifurcations of any order, against the eigenvalues of the Fortran integrator's monodromy matrices."""

import logging
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import astro3b as a3
from astro3b import orbits
from astro3b._base._arrays import spatial
from astro3b.cli.family import family as command
from astro3b.orbits._pieces import Piece
from astro3b.orbits._recipes import track
from astro3b.orbits._subharmonics import repeats_sooner

EM = a3.CR3BP.of("earth", "moon")


@cache
def family(name, point=None):
    return orbits.family(EM, name, point, count=12)


def eigenvalues(fortran, orbit):
    return np.linalg.eigvals(fortran(orbit.model, spatial(orbit.state), orbit.period, stm=True, tol=1e-14).stm)


def gap(fortran, orbit, laps=1):
    """In each component, between the states reached forward and backward, if it were an orbit flown that many times."""
    halves = np.array([0.5, -0.5]) * orbit.period / laps
    ahead, behind = fortran(orbit.model, spatial(orbit.state), halves, tol=1e-14).state
    return abs(ahead - behind)


def both_branches(fortran, bifurcation):
    """A member of each. They have the least period claimed, and are neither one orbit nor mirror images."""
    order = bifurcation.order
    families = [bifurcation.switch(side, count=1, steps=3) for side in (1, -1)]
    for (member,) in families:
        assert member.period == pytest.approx(order * bifurcation.orbit.period, rel=0.02)
        assert gap(fortran, member)[:3].max() < 1e-8
        assert all(gap(fortran, member, laps).max() > 1e-5 for laps in range(2, order + 1) if order % laps == 0)
    (first,), (second,) = families
    assert all(
        twin.perilune != pytest.approx(first.perilune, rel=1e-7) for twin in families[1].find(period=first.period)
    )
    return first, second


@pytest.mark.parametrize(("order", "periods"), [(3, [3.0725, 1.1906]), (4, [3.1894, 2.2545, 2.0820, 1.0003])])
def test_those_of_the_l2_halos(fortran, order, periods):
    """The periods were interpolated between 500 members, which leaves an error in their last digit."""
    found = family("halo", 2).bifurcations_of(order)
    assert [each.orbit.period for each in found] == pytest.approx(periods, abs=3e-4)
    for each in found:
        assert each.order == order
        assert abs(eigenvalues(fortran, each.orbit) - np.exp(2j * np.pi / order)).min() < 1e-7


@settings(max_examples=settings().max_examples // 15)
@given(st.integers(3, 8))
def test_the_l1_lyapunovs_pass_each_root_of_one_once(order):
    """Between the axial bifurcation and the doubling, the pair out of the plane goes round from +1 to −1."""
    found = [each for each in family("lyapunov", 1).bifurcations_of(order) if 3.96 < each.orbit.period < 5.61]
    turns = [k for k in range(1, order) if 2 * k < order and np.gcd(k, order) == 1]
    assert [each.multiplier for each in found] == pytest.approx(np.exp(2j * np.pi * np.array(turns) / order))
    assert all(abs(each.orbit.multipliers - each.multiplier).min() < 1e-7 for each in found)


def test_a_tripled_family_touches_its_parent_and_goes_on(fortran):
    tripling = family("dro").bifurcations_of(3)[0]
    first, second = both_branches(fortran, tripling)
    assert (first.jacobi - tripling.orbit.jacobi) * (second.jacobi - tripling.orbit.jacobi) < 0
    assert first.state[0] > tripling.orbit.state[0] > second.state[0]


def test_each_quadrupled_family_keeps_one_crossing(fortran):
    quadrupling = family("halo", 2).bifurcations_of(4)[1]
    first, second = both_branches(fortran, quadrupling)
    assert first.state[2] > 0 > second.state[2]


@pytest.mark.parametrize("order", [3, 4])
def test_branches_leave_the_plane(fortran, order):
    bifurcation = family("lyapunov", 1).bifurcations_of(order)[0]
    first, second = both_branches(fortran, bifurcation)
    assert first.state[2] > 0 < second.state[5 if order == 3 else 2]
    assert bifurcation.switch(count=1, steps=3, reflected=True)[0].state[2] == -first.state[2]


def test_a_branch_is_found_without_a_mirror(fortran):
    """Begun off its mirror, an orbit is not known to be symmetric. Its branches must still be the symmetric ones."""
    tripling = family("dro").bifurcations_of(3)[0]
    orbit, (*state, period) = tripling.orbit, tripling._neighbour
    later = a3.propagate(EM, [orbit.state, state], 0.1 * np.array([orbit.period, period]), tol=1e-14).state
    unaware = replace(tripling, orbit=replace(orbit, state=later[0]), _neighbour=np.append(later[1], period))
    symmetric = [tripling.switch(side, count=1, steps=4) for side in (1, -1)]
    for member in both_branches(fortran, unaware):
        (twin,) = [twin for each in symmetric for twin in each.find(period=member.period)]
        assert twin.perilune == pytest.approx(member.perilune, rel=1e-8)


def test_hills_problem_gives_the_family_that_is_symmetric_about_the_y_axis(fortran):
    both_branches(fortran, orbits.family(a3.Hill(), "dro", count=1).bifurcations_of(4)[0])


def test_a_member_that_does_not_converge_leaves_out_only_its_step(monkeypatch, caplog):
    halos = replace(family("halo", 2))
    lost = next(iter(track(halos._recipe)))
    members = Piece.remembered_members

    def all_but_one(piece, shares):
        if piece is lost:
            raise RuntimeError("it is lost")
        return members(piece, shares)

    monkeypatch.setattr(Piece, "remembered_members", all_but_one)
    assert len(halos.bifurcations_of(3)) == 2
    assert "left out 1 of" in caplog.text


def test_a_perturbed_model_has_them_too(fortran):
    lit = a3.Perturbed(EM, lightness=0.05)
    tripling = orbits.family(lit, "lyapunov", 1, count=1).bifurcations_of(3)[0]
    assert abs(eigenvalues(fortran, tripling.orbit) - tripling.multiplier).min() < 1e-7
    both_branches(fortran, tripling)


def test_a_parent_flown_again_is_no_member():
    start = track(family("halo", 2).bifurcations_of(4)[1].switch(count=1, steps=3)._recipe).onward
    assert (repeats_sooner(start.start, 4), repeats_sooner(start.pieces[0].last, 4)) == (True, False)


def test_two_pairs_meet_at_a_hopf_bifurcation(fortran):
    secondary, modified = family("halo", 1).bifurcations_of("hopf")
    assert (secondary.type, modified.type, secondary.order) == ("secondary_hopf", "modified_secondary_hopf", None)
    assert (abs(secondary.multiplier), modified.multiplier.imag) == (pytest.approx(1), 0)
    for each in (secondary, modified):  # a double eigenvalue has half the digits
        assert np.sort(abs(eigenvalues(fortran, each.orbit) / each.multiplier - 1))[1] < 1e-3
        with pytest.raises(ValueError, match=r"[Tt]ori"):
            each.switch()


def test_brouckes_parameters_come_from_the_characteristic_polynomial(fortran):
    halos = family("halo", 2)
    for index in (0, 3, 6):
        reduced, _ = np.polydiv(np.poly(eigenvalues(fortran, halos[index])).real, [1, -2, 1])
        assert np.transpose(halos.broucke)[index] == pytest.approx(reduced[1:3], rel=1e-6)
    curves = {line.get_label(): line.get_xydata() for line in halos.plot(show="broucke", orders=3).lines}
    assert (curves["the family"] == np.transpose(halos.broucke)).all()
    for alpha, beta in (curves["period tripling"].T, curves["order 3"].T):
        assert beta == pytest.approx(alpha + 1, abs=1e-6)


def test_a_branch_that_is_not_followed_is_named(monkeypatch, caplog):
    switch = orbits.Bifurcation.switch

    def one_side_fails(self, side, *args, **options):
        if side < 0:
            raise RuntimeError("it is lost")
        return switch(self, side, *args, **options)

    monkeypatch.setattr(orbits.Bifurcation, "switch", one_side_fails)
    with caplog.at_level(logging.WARNING):
        diagram = family("lyapunov", 1).branches(3, count=2, steps=3)
    assert [branch.side for branch in diagram.failures] == [-1]
    assert "side -1: not followed: it is lost" in caplog.text
    assert "1 of 2 followed" in repr(diagram)
    assert [row["branch"] for row in diagram.rows] == [0] * 12 + [1] * 2
    assert "1 not followed" in [line.get_label() for line in diagram.plot().lines]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda halos: halos.bifurcations_of(0), "at least 1"),
        (lambda halos: halos.bifurcations_of(51), "at most 50"),
        (lambda halos: halos.bifurcations_of("3"), 'such as 3, or "hopf"'),
        (lambda halos: halos.branches("hopf"), "no periodic family"),
        (lambda halos: halos.branches(steps=0), "steps must be"),
        (lambda halos: halos.plot(orders=3), "orders needs a figure"),
    ],
)
def test_a_wrong_request_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(family("halo", 2))


def test_the_command_lists_orders_and_gives_branches():
    def run(options):
        return CliRunner().invoke(command, f"lyapunov --point 1 --count 3 {options}").output

    assert "period tripling" in run("--orders 3,hopf")
    assert run("--branches --orders 3 --steps 3 --csv").splitlines()[-1].startswith("2,3,-1,")
    assert "--steps goes with --branches" in run("--steps 3")
