"""The commands that print numbers without making events: xsec and me."""

from dataclasses import asdict
from typing import Any

import click

import bsmgen
from bsmgen.cli.common import card_argument, jobs_option, json_option, print_json, print_table, set_option, with_error
from bsmgen.cli.progress import INTEGRATION_STEPS, show_progress


@click.command()
@card_argument
@click.option("--precision", type=float, metavar="P", help="The relative error of the total.  [default: 0.003]")
@set_option
@jobs_option
@json_option
def xsec(card_name: str, precision: float | None, overrides: tuple[str, ...], jobs: int, as_json: bool) -> None:
    """Print cross sections by subprocess, in pb.

    They include the card's cuts, its filter, its k_factor, and the branching ratios of the modes that it lists.

    \b
    Example:
      bsmgen xsec sps1a --precision 0.001 --json
    """
    card = bsmgen.load_card(card_name, overrides)
    chosen: dict[str, Any] = {} if precision is None else {"precision": precision}
    with show_progress(INTEGRATION_STEPS) as progress:
        result = bsmgen.cross_sections(card, jobs=jobs, progress=progress, **chosen)
    if as_json:
        print_json(asdict(result))
        return
    total = result.cross_section_pb
    rows = [
        (part.name, with_error(part.cross_section_pb, part.error_pb), f"{part.cross_section_pb / total:7.2%}")
        for part in sorted(result.processes, key=lambda part: -part.cross_section_pb)
    ]
    print_table(
        [("process", "cross section / pb", "  share"), *rows, ("total", with_error(total, result.error_pb), "")]
    )


@click.command()
@card_argument
@click.argument("points", metavar="POINTS.json")
@click.option("--no-widths", is_flag=True, help="Leave the widths out of s-channel propagators.")
@set_option
def me(card_name: str, points: str, no_widths: bool, overrides: tuple[str, ...]) -> None:
    """Print squared matrix elements at given momenta.

    They are summed over final and averaged over initial spins and colours. The card needs only `model`.

    \b
    Example:
      bsmgen me top-pairs points.json
    where points.json holds
      [{"process": "e- e+ > mu- mu+",
        "momenta": [[50, 0, 0, 50], [50, 0, 0, -50], [50, 30, 0, 40], [50, -30, 0, -40]]}]
    """
    card = bsmgen.load_card(card_name, overrides, need_run=False)
    print_json(bsmgen.matrix_elements(card, points, widths=not no_widths))
