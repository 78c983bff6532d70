"""`integral`: scalar one-loop integrals with masses."""

from typing import Any

import click

import caravel_framework
from caravel_cli import options
from caravel_cli.options import example
from caravel_cli.reporting import Report, reported


@click.command(
    epilog=example(
        "caravel integral bubble --invariants 12.25 --masses-squared 1,6.25 --mu-squared 2.5",
        "caravel integral box --invariants 0,0,0,0,-3/4,-1/4 --masses-squared 0,0,0,0 --precision HP",
    )
)
@click.argument("kind", type=click.Choice(["tadpole", "bubble", "triangle", "box"], False), metavar="KIND")
@click.option("--invariants", default="", metavar="A,B,..", help="p^2; or p1^2,p2^2,p3^2; or p1^2,..,p4^2,s12,s23.")
@click.option("--masses-squared", required=True, metavar="A,B,..", help="Leg k enters between masses k and k + 1.")
@click.option("--mu-squared", default="1", metavar="M", show_default=True, help="The scale.")
@options.precision
@options.implementation("integrals", "The library")
@reported
def integral(report: Report, integrals: str | None, **arguments: Any) -> None:
    """A scalar one-loop integral with masses.

    KIND is tadpole, bubble, triangle or box. The measure is mu^(2 eps) d^Dl/(i pi^(D/2) r_Gamma).
    """
    report.result(
        caravel_framework.scalar_integral(**arguments, options=caravel_framework.Options(integrals=integrals))
    )
