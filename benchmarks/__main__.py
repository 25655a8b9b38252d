"""Run the benchmarks named, or all of them, and print a Markdown table."""

import importlib.util

import click

from astro3b import _kernels

from . import (
    charts,
    engine,
    forces,
    kernel,
    lcs,
    missions,
    more_models,
    orbits,
    own_equations,
    perturbed_families,
    regularised,
    studies,
    survey,
    thrust,
    thrust_survey,
    transfers,
)

SUITES = {
    "heyoka": engine.against_heyoka,
    "heyoka-passes": regularised.against_heyoka,
    "heyoka-regularised": regularised.against_regularised_heyoka,
    "heyoka-more": more_models.against_heyoka,
    "heyoka-own": own_equations.against_heyoka,
    "first-result": own_equations.first_result,
    "own-memory": own_equations.memory,
    "heyoka-charts": charts.drawn,
    "brahe": forces.against_brahe,
    "missions": forces.on_two_cores,
    "whole-mission": missions.on_two_cores,
    "tori": more_models.tori,
    "scipy": engine.against_scipy,
    "overheads": engine.overheads,
    "peak": kernel.share_of_peak,
    "import": kernel.import_time,
    "heyoka-ftle": lcs.against_heyoka,
    "lcs": lcs.extraction,
    "family": orbits.family,
    "studies": studies.designers,
    "between": transfers.against_release,
    "fronts": transfers.fronts_against_release,
    "thrust": thrust.standard_problems,
    "scocp": thrust.against_scocp,
    "to-moon": studies.special_against_general,
    "ephemeris": studies.real_dates,
    "hiten": orbits.against_hiten,
}
# These take up to half an hour, so they run only by name.
SURVEYS = {"between-survey": survey.random_pairs, "families-survey": perturbed_families.survey}
SURVEYS |= {"thrust-survey": thrust_survey.random_pairs, "tops": thrust_survey.tops}
SURVEYS |= {"mission-survey": missions.survey}


@click.command(help=__doc__)
@click.argument("suites", nargs=-1, type=click.Choice([*SUITES, *SURVEYS]))
def main(suites: tuple[str, ...]) -> None:
    click.echo(f"SIMD variant: {_kernels.variant}\n\n| Work | astro3b | Peer | Ratio | Target |\n|---|---|---|---|---|")
    for name in suites or SUITES:
        if name.startswith("heyoka") and not importlib.util.find_spec("heyoka"):
            click.echo(f"Skipping {name}: run 'pip install --only-binary :all: heyoka' first.", err=True)
            continue
        for row in (SUITES | SURVEYS)[name]():
            click.echo(f"| {' | '.join(row)} |")


main()
