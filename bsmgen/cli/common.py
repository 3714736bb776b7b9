"""Options and ways of printing that several commands share."""

import json
from collections.abc import Iterable, Sequence
from math import floor, log10
from pathlib import Path

import click

import bsmgen
from bsmgen.inputs.document import Node
from bsmgen.inputs.paths import find_ufo
from bsmgen.inputs.settings.card import Card
from bsmgen.inputs.text import quoted
from bsmgen.inputs.ufo_files import is_ufo
from bsmgen.inputs.values import keys_of
from bsmgen.resources import builtin_models, shipped_cards

MAX_JOBS = 1024

card_argument = click.argument("card_name", metavar="CARD")
set_option = click.option(
    "--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Replace a value of the card. May be repeated."
)
force_option = click.option("--force", is_flag=True, help="Overwrite the output if it exists.")
jobs_option = click.option(
    "-j", "--jobs", type=click.IntRange(1, MAX_JOBS), default=1, metavar="N", help="Use N cores.  [default: 1]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


class TakesParticles(click.Command):
    """A command whose arguments may be negative PDG codes, which click would take for options."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # The readers of names take a typographic minus for a plain one.
        return super().parse_args(ctx, [f"\u2212{a[1:]}" if a[:1] == "-" and a[1:].isdigit() else a for a in args])


def as_overrides(**options: str | None) -> tuple[str, ...]:
    """The options that stand for keys of the card, as for --set. A bad value is refused under the option's own name."""
    given = {key: value for key, value in options.items() if value is not None}
    for key, value in given.items():
        keys_of(Card)[key].metadata["reader"](Node(value, f"--{key}", ""))
    return tuple(f"{key}={quoted(value)}" for key, value in given.items())


def card_or_model(name: str, overrides: Sequence[str]) -> Card:
    """A card, or one for a model alone: a model file, a UFO model, or a built-in name that no card has."""
    path = Path(name)
    if path.is_file() or name in shipped_cards():
        is_model = name.endswith(".py") or (path.is_file() and is_ufo(path))
    else:
        is_model = name.endswith(".py") or name in builtin_models() or path.is_dir() or bool(find_ufo(name, Path.cwd()))
    return bsmgen.load_card({"model": name} if is_model else name, overrides, need_run=False)


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2, allow_nan=False))


def print_table(rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Columns aligned on the left."""
    texts = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    click.echo("\n".join((indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in texts))


def with_error(value: float, error: float) -> str:
    """The value, down to the second digit of its error."""
    digits = min(max(floor(log10(abs(value))) - floor(log10(error)) + 2, 2), 8) if value and error > 0 else 6
    return f"{value:#.{digits}g}".rstrip(".") + f" +- {error:.2g}"
