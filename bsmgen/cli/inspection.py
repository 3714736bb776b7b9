"""The commands that show what is shipped, and what was built from a model and a card."""

from math import prod
from typing import TYPE_CHECKING

import click

import bsmgen
from bsmgen.cli.common import TakesParticles, card_argument, card_or_model, print_table, set_option
from bsmgen.errors import BsmgenError, InputError, suggestion
from bsmgen.inputs.process_line import Word
from bsmgen.resources import shipped_cards

if TYPE_CHECKING:
    from bsmgen.jobs.preparation import Setup
    from bsmgen.production.subprocesses import Subprocess

_COMMON_GROUPS = ("p", "j", "l+", "l-", "vl", "vl~")


@click.command()
@click.argument("name", required=False)
def cards(name: str | None) -> None:
    """List the shipped cards, or print one.

    \b
    Example:
      bsmgen cards sps1a > my.yaml
    """
    shipped = {known: path.read_text(encoding="utf-8") for known, path in shipped_cards().items()}
    if name is None:
        print_table((known, text.partition("\n")[0].lstrip("# ")) for known, text in shipped.items())
    elif (stem := name.removesuffix(".yaml")) in shipped:
        click.echo(shipped[stem], nl=False)
    else:
        raise InputError(
            f"no shipped card is named '{name}'{suggestion(stem, shipped) or '; `bsmgen cards` lists them'}"
        )


@click.command()
@card_argument
@set_option
def particles(card_name: str, overrides: tuple[str, ...]) -> None:
    """List the particles and groups of a card's model.

    CARD may also be a model: a built-in name, a model file, or the name, folder or archive of a UFO model.

    \b
    Example:
      bsmgen particles sps1a
      bsmgen particles MSSM_SLHA2
    """
    setup = _model_setup(card_name, overrides)
    model, groups = setup.model, setup.groups
    rows: list[tuple[object, ...]] = [("code", "name", "anti", "spin", "colour", "charge", "mass / GeV", "also")]
    for p in sorted(model.particles, key=lambda particle: abs(particle.pid)):
        anti = "" if p.is_self_conjugate else p.antiname
        spin, charge = _fraction(p.spin - 1, 2), _fraction(p.three_charge, 3)
        rows.append((p.pid, p.name, anti, spin, p.colour, charge, f"{p.signed_mass:.6g}", " ".join(p.aliases)))
    print_table(rows)
    common = [name for name in _COMMON_GROUPS if name in groups and name not in model.by_name]
    members = {name: groups.resolve(Word(name, card_name)) for name in (*common, *model.groups, *setup.card.groups)}
    click.echo()
    print_table((f"{name}:", " ".join(map(str, group))) for name, group in members.items())


@click.command(cls=TakesParticles)
@card_argument
@click.argument("names", nargs=-1, metavar="[PARTICLE]...")
@set_option
def vertices(card_name: str, names: tuple[str, ...], overrides: tuple[str, ...]) -> None:
    """List the Feynman rules of a card's model.

    All particles are incoming. Only the vertices that have each PARTICLE, or its antiparticle, are shown. CARD may
    also be a model, as for `bsmgen particles`.

    \b
    Example:
      bsmgen vertices sps1a '~g' '~t_1'
    """
    setup = _model_setup(card_name, overrides)

    from bsmgen.api.results import named_particles

    wanted = [{abs(particle.pid) for particle in named_particles(setup, [name])} for name in names]
    for vertex in setup.model.vertices:
        if all(choice & {abs(particle.pid) for particle in vertex.particles} for choice in wanted):
            notes = ["effective"] if vertex.effective else []
            notes += [f"not supported: {vertex.unsupported}"] if vertex.unsupported else []
            click.echo(f"{vertex}  ({'; '.join(notes)})" if notes else str(vertex))
            for term in vertex.terms:
                orders = " ".join(f"{name}={power}" for name, power in term.orders.items())
                structures = "".join(f" * ({text})" for text in (term.colour, term.lorentz) if text != "1")
                click.echo(f"  ({complex(term.coupling) + 0:.6g}){structures}  {orders}".rstrip())


@click.command()
@card_argument
@set_option
def processes(card_name: str, overrides: tuple[str, ...]) -> None:
    """List the subprocesses of a card, without integrating them.

    Each is shown with the number of its line in the card, its number of diagrams, the share of its cascades that
    decays.modes allows, and the particles that it exchanges. The decays of a chain follow in a second table.

    \b
    Example:
      bsmgen processes sps1a --set 'processes=[p p > ~chi_1+ any]'
    """
    card = bsmgen.load_card(card_name, overrides)

    from bsmgen.jobs.preparation import Setup
    from bsmgen.production.subprocesses import chain_decays

    setup = Setup(card)
    found = setup.subprocesses
    shares = [prod(setup.decay_plan.share(leg.particle) for leg in s.outgoing_legs if not leg.decays) for s in found]
    rows: list[tuple[object, ...]] = [("line", "subprocess", "diagrams", "allowed decays", "exchanged")]
    for subprocess, share in zip(found, shares, strict=True):
        rows.append(
            (subprocess.line_number, subprocess, subprocess.found.count(), f"{share:.4g}", _exchanged(subprocess))
        )
    print_table(rows)
    if decays := {decay.head: decay for decay in chain_decays(found)}:
        click.echo()
        rows = [(name, decay.found.count(), _exchanged(decay)) for name, decay in decays.items()]
        print_table([("decay in a chain", "diagrams", "exchanged"), *rows])


def _exchanged(subprocess: "Subprocess") -> str:
    particles = (subprocess.found.model.by_pid[line.pid] for line in subprocess.found.propagators)
    return " ".join(dict.fromkeys(max(p, p.anti, key=lambda state: state.pid).name for p in particles))


@click.command("check-model")
@card_argument
@set_option
def check_model(card_name: str, overrides: tuple[str, ...]) -> None:
    """Test a card's model for the mistakes that authors make.

    The tests are of charge and colour conservation, hermiticity, Ward identities and Lorentz invariance. CARD may
    also be a model, as for `bsmgen particles`.

    \b
    Example:
      bsmgen check-model leptoquark
    """
    setup = _model_setup(card_name, overrides)

    from bsmgen.model_check import report as model_check

    report = model_check.check_model(setup.model)
    click.echo(str(report))
    if not report.passed:
        raise BsmgenError(f"the model {report.model} fails its checks")


def _model_setup(name: str, overrides: tuple[str, ...]) -> "Setup":
    card = card_or_model(name, overrides)

    from bsmgen.jobs.preparation import Setup

    return Setup(card)


def _fraction(numerator: int, denominator: int) -> str:
    return f"{numerator}/{denominator}" if numerator % denominator else str(numerator // denominator)
