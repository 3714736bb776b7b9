"""The `groups` of an imported card: only those that its other keys use."""

from typing import Any

from bsmgen.madgraph.multiparticles import EVERYTHING, LEPTON_GROUPS, partons, usual_names, with_word_replaced
from bsmgen.madgraph.request import Request

Groups = dict[str, list[str]]

_KEYWORDS = ("all", "any", "none")  # which cannot name a group in our card


def add_groups(card: dict[str, Any], request: Request) -> None:
    """Fill in the card's `groups`. Where `beams.flavours` says the same as p and j, it takes their place."""
    names = dict.fromkeys(filter(None, map(request.groups.group, _words(card, request))))
    groups = {name: request.groups.expanded([name]) for name in names}
    groups = {name: own for name, own in groups.items() if usual_names(own) != {*LEPTON_GROUPS.get(name, ())}}
    if flavours := _plain_flavours(request, groups):
        groups = {name: members for name, members in groups.items() if name.lower() not in ("p", "j")}
        card["beams"]["flavours"] = flavours
    for keyword in [name for name in groups if name.lower() in _KEYWORDS]:
        members, name = groups.pop(keyword), EVERYTHING
        if members != [EVERYTHING]:
            name = f"{keyword}_"
            groups[name] = members
        for texts in (card["processes"], card["decays"].get("modes", [])):
            texts[:] = [with_word_replaced(text, keyword, name) for text in texts]
    card["groups"] = groups


def _words(card: dict[str, Any], request: Request) -> list[str]:
    words = [word for line in request.processes for leg in line.words() for word in request.groups.repeated(leg.text)]
    for text in (*card["cuts"], *card["filter"], *card["decays"].get("modes", ())):
        words += ["j"] if text in ("ht_min", "ht_max") else text.split()
    decaying = card["decays"]["particles"]
    return words + (decaying if isinstance(decaying, list) else [])


def _plain_flavours(request: Request, groups: Groups) -> int | None:
    """The number of flavours that gives p and j their members, if there is one and it leaves out no incoming quark."""
    used = {usual_names(members) for name, members in groups.items() if name.lower() in ("p", "j")}
    incoming = {kind for line in request.processes for leg in line.incoming for kind in request.groups.kinds(leg.text)}
    for flavours in (4, 5):
        if used == {frozenset(partons(flavours))} and incoming <= {*partons(flavours)}:
            return flavours
    return None
