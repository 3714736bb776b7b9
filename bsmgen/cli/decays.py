"""The command that prints decay tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from bsmgen.cli.common import (
    TakesParticles,
    card_or_model,
    force_option,
    json_option,
    print_json,
    print_table,
    set_option,
)
from bsmgen.errors import InputError
from bsmgen.inputs.card import parse_card
from bsmgen.inputs.settings.card import Card
from bsmgen.jobs.files import check_writable, is_stream, whole_file


@click.command(cls=TakesParticles)
@click.argument("names", nargs=-1, metavar="[CARD] [PARTICLE]...")
@click.option("--slha", metavar="F", help="Compute the tables of this spectrum, and show the file's own beside them.")
@click.option("--model", metavar="M", help="The model for --slha.  [default: mssm]")
@click.option("--card", "card_name", metavar="CARD", help="The same as a CARD before the particles.")
@set_option
@json_option
@click.option("-o", "--output", metavar="F.slha", help="Also write the spectrum with these tables as an SLHA file.")
@force_option
def decays(
    names: tuple[str, ...],
    slha: str | None,
    model: str | None,
    card_name: str | None,
    overrides: tuple[str, ...],
    as_json: bool,
    output: str | None,
    force: bool,
) -> None:
    """Print decay tables.

    They are the tables that a run of CARD would use. CARD may also be a model, as for `bsmgen particles`; leave it out
    with --slha. A PARTICLE is a name, a PDG code or a group. Without any, every particle that may decay is shown.

    \b
    Example:
      bsmgen decays zprime Zp
      bsmgen decays --slha sps1a.slha '~g' '~chi_20' --output tables.slha
    """
    if names and not (card_name or slha or model):
        card_name, names = names[0], names[1:]
    card = _card(slha, model, card_name, overrides)
    if output is not None:
        check_writable(Path(output), force)

    from bsmgen.api.decay_report import comparison_report, run_reports, slha_text
    from bsmgen.api.results import decaying_particles
    from bsmgen.decays.hadrons import MESONS
    from bsmgen.jobs.preparation import Setup

    setup = Setup(card)
    tables = [setup.catalogue.table(particle) for particle in decaying_particles(setup, names)]
    reports = run_reports(setup, tables) if card_name else [comparison_report(setup.model, table) for table in tables]
    if output is not None:
        with whole_file(Path(output)) as file:
            file.write(slha_text(setup.model, tables).encode())
        if is_stream(output):
            return
    if as_json:
        print_json(reports)
        return
    by_pid = {pid: particle.name for pid, particle in (MESONS | setup.model.by_pid).items()}
    for report in reports:
        _print_report(report, by_pid)


def _card(slha: str | None, model: str | None, card_name: str | None, overrides: tuple[str, ...]) -> Card:
    if card_name:
        if slha or model:
            raise InputError("--card names its own model and spectrum; leave out --slha and --model, or use --set")
        return card_or_model(card_name, overrides)
    if not slha and not model:
        raise InputError("name a card, or a spectrum with --slha")
    settings = {
        "model": {"name": model or "mssm", **({"slha": slha} if slha else {})},
        "decays": {"tables": "computed"},
    }
    return parse_card(settings, source="options", overrides=overrides, need_run=False)


def _print_report(report: Mapping[str, Any], names: Mapping[int, str]) -> None:
    width = report["width"]
    facts = [f"mass {report['mass']:.6g} GeV", f"width {width:.5g} GeV ({report['origin']})" if width else "stable"]
    if width:
        facts += [f"c tau {report['lifetime_mm']:.4g} mm"]
    if "file_width" in report:
        facts += [f"the file has {report['file_width']:.5g} GeV"]
    click.echo(f"{report['name']} ({report['pid']}): {', '.join(facts)}")
    compared = "file_only" in report
    rows = [["BR", *["file's BR"] * compared, "width / GeV", "products", ""]]
    for mode in report["modes"] + report.get("file_only", []):
        ratios = [_figure(mode.get(key)) for key in ("br", "file_br")[: 1 + compared]]
        products = " ".join(names.get(pid, str(pid)) for pid in mode["products"])
        rows.append([*ratios, _figure(mode.get("width")), products, "" if mode.get("generated", True) else "off"])
    if len(rows) > 1:
        print_table(rows, indent="  ")
    click.echo()


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.4e}"
