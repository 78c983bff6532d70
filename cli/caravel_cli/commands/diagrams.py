"""`diagrams`: the hierarchy of an amplitude."""

from pathlib import Path
from typing import Any

import click

import caravel_framework
from caravel_cli import options
from caravel_cli.options import example
from caravel_cli.reporting import Report, reported


@click.command(
    epilog=example(
        'caravel diagrams "g- g- g+ g+" --loops 2',
        'caravel diagrams "g- g- g+ g+ g+" --loops 1 --draw hierarchy.svg',
        process=True,
    )
)
@options.process
@options.loops()
@options.nf_power
@options.couplings
@options.draw("the diagrams")
@options.composition
@reported
def diagrams(report: Report, draw: Path | None, **arguments: Any) -> None:
    """The hierarchy of diagrams, and their bases.

    Each diagram has its symmetry factor, whether it has a cut of its own, its numbers of tensor, master and surface
    terms, and the momenta of its propagators.
    """
    result = caravel_framework.diagrams(**arguments)
    if draw:
        caravel_framework.draw(result, draw)
    report.result(result)
