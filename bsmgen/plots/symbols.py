"""Names of particles, and users' text, as matplotlib typesets them."""

import re

from bsmgen.inputs.text import MINUS_SIGNS
from bsmgen.output.event_format import printable

_GREEK = {"chi", "eta", "gamma", "mu", "nu", "phi", "pi", "psi", "rho", "tau"}
_SPECIAL = {"Zp": "Z'", "Wp": "W'", "Gravitino": "G", "l": r"\ell"}
_NAME = re.compile(
    r"(?P<tilde>~?)(?P<stem>[A-Za-z]+?)(?:_(?P<index>[A-Za-z]+?|[1-9])(?P<chirality>[LR])?|(?P<number>[1-9]))?"
    r"(?P<bar>bar|~)?(?P<charge>\+\+|--|[-+0])?"
)


def particle_symbol(name: str, both_charges: bool) -> str:
    """The formula for a name such as ~chi_1+, tbar or nu_e, without dollar signs."""
    match = _NAME.fullmatch(name)
    if match is None:
        letters = re.sub(r"[^A-Za-z0-9+-]", r"\\ ", name)
        return rf"\mathrm{{{letters}}}"
    symbol = _word(match["stem"])
    if match["tilde"]:
        symbol = rf"\tilde{{{symbol}}}"
    if index := match["index"] or match["number"]:
        symbol += f"_{{{_word(index)}{match['chirality'] or ''}}}"
    if match["bar"] and not both_charges:
        symbol = f"{symbol}^*" if match["tilde"] and not match["charge"] else rf"\overline{{{symbol}}}"
    if charge := match["charge"]:
        signs = r"{\pm}" * len(charge) if both_charges and charge != "0" else charge
        symbol += f"^{{{signs}}}"
    return symbol


def number_symbol(value: float) -> str:
    """Four digits, with a power of ten where that is needed."""
    digits, _, power = f"{value:.4g}".replace("-", "\N{MINUS SIGN}").partition("e")
    return rf"{digits}$\times 10^{{{int(power.translate(MINUS_SIGNS))}}}$" if power else digits


def plain(text: str) -> str:
    """matplotlib takes what stands between dollar signs for a formula."""
    return printable(text).replace("$", r"\$")


def _word(word: str) -> str:
    if word in _GREEK:
        return rf"\{word} "
    return _SPECIAL.get(word) or (word if len(word) == 1 else rf"\mathrm{{{word}}}")
