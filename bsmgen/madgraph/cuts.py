"""The cuts of a run card, as the card's `cuts` and `filter`.

MadGraph's cuts on each particle or pair skip the products of a decay chain unless `cut_decays` is true. Those on the
whole event, such as the missing pT or the hardest jet, always see them. Only cuts that meet a particle are written.
"""

from bsmgen.madgraph.cut_entries import CutEntries, Limits, tighten
from bsmgen.madgraph.lines import Line, boolean, number, table
from bsmgen.madgraph.multiparticles import STANDARD_NAMES, partons
from bsmgen.madgraph.request import Request
from bsmgen.madgraph.run_card import PAIR_CLASSES, PDG_CUTS, SINGLE_CLASSES, RunCard

# Old cards switch a cut off with a large maximum.
_NO_ANGLE_LIMIT, _NO_ENERGY_LIMIT = 100, 1e5
_QUANTITIES = {"pt": "pt", "e": "energy", "eta": "eta", "mxx": "mass"}


def cut_settings(request: Request, is_merged: bool) -> tuple[Limits, Limits]:
    """`cuts` and `filter`. The groups that they need are added to the request's."""
    _apply_xqcut(request, is_merged)
    production = CutEntries(request)
    final = CutEntries(request, earlier=production)
    has_chains = any(line.decays for line in request.processes)
    for entries in (production, final) if has_chains and request.run.flag("cut_decays") else (production,):
        _cut_particles(request, entries)
        _cut_pairs(request, entries)
        _cut_by_code(request, entries)
    production.limits |= _range(request.run, "mass", "dsqrt_shat")
    for cut in (_cut_hardest, _cut_jet_sums, _cut_tagging_jets, _cut_leptons_together):
        cut(request, final if has_chains else production)
    return production.limits, final.limits


def _range(run: RunCard, quantity: str, least_key: str = "", most_key: str = "") -> Limits:
    least = run.number(least_key) if least_key else 0
    most = run.number(most_key) if most_key else -1
    if 0 <= most <= max(least, 0):
        raise run[most_key].error("a maximum that is not above the minimum is not supported")
    no_energy_limit = max(_NO_ENERGY_LIMIT, run.number("ebeam1") + run.number("ebeam2"))
    has_maximum = 0 < most < (_NO_ANGLE_LIMIT if quantity in ("eta", "delta_r") else no_energy_limit)
    return ({f"{quantity}_min": least} if least > 0 else {}) | ({f"{quantity}_max": most} if has_maximum else {})


def _apply_xqcut(request: Request, is_merged: bool) -> None:
    """MadGraph lets xqcut replace some cuts on jets. When we merge, the merging scale does its work."""
    run = request.run
    if run.number("xqcut") <= 0:
        return
    xqcut, off = run["xqcut"], Line("0", "")
    replaced = {"drjj": off, "drjl": off}
    for key in ("ptj", "mmjj"):
        if run.flag("auto_ptj_mjj") and run.number(key) >= 0:
            replaced[key] = off if is_merged else xqcut
        elif run.number(key) > number(xqcut):
            replaced[key] = off
    run.given |= replaced
    if not is_merged and any(request.groups.most(line, partons(5), with_decays=False) for line in request.processes):
        request.note(xqcut, "nothing is merged, so xqcut acts only through ptj and mmjj, not on the kT of jets")


def _cut_particles(request: Request, entries: CutEntries) -> None:
    run = request.run
    for c in filter(entries.most, SINGLE_CLASSES):
        least_pt = "ptgmin" if c == "a" and run.number("ptgmin") > 0 else f"pt{c}"
        entries.add(c, _range(run, "pt", least_pt, f"pt{c}max"))
        entries.add(c, _range(run, "eta", f"eta{c}min", f"eta{c}"))
        entries.add(c, _range(run, "energy", f"e{c}", f"e{c}max"))


def _cut_pairs(request: Request, entries: CutEntries) -> None:
    run = request.run
    for pair in filter(entries.has_pair, PAIR_CLASSES):
        is_isolated = pair == "aj" and run.number("ptgmin") > 0
        entries.add(pair, _range(run, "delta_r", "r0gamma" if is_isolated else f"dr{pair}", f"dr{pair}max"))
        if is_isolated:
            request.note(run["ptgmin"], "a distance of R0gamma from each jet stands in for smooth photon isolation")
        if pair[0] == pair[1]:
            entries.add(pair, _range(run, "mass", f"mm{pair}", f"mm{pair}max"), same_flavour_opposite_sign=pair == "ll")


def _cut_by_code(request: Request, entries: CutEntries) -> None:
    run = request.run
    only_conjugates = table(run["mxx_only_part_antipart"])
    for key in (*PDG_CUTS, "mxx_min_pdg"):
        quantity, end, _ = key.split("_")
        for written, value in table(run[key]).items():
            code = abs(round(number(value._replace(text=written))))
            if number(value) <= 0:
                continue
            name = entries.group(f"pdg{code}", [f"{code}", f"-{code}"])
            limits = {f"{_QUANTITIES[quantity]}_{end}": number(value)}
            if quantity == "mxx":
                choice = only_conjugates.get(written) or only_conjugates.get("default")
                entries.add_named([name, name], limits, same_flavour_opposite_sign=bool(choice and boolean(choice)))
            else:
                entries.add_named([name], limits)
            if quantity == "eta":
                request.note(run[key], "the cut is on the pseudorapidity, where MadGraph takes the rapidity")


def _cut_hardest(request: Request, entries: CutEntries) -> None:
    """The nth hardest is above a limit if at least n are, and below it if all but n - 1 are."""
    run = request.run
    for c in SINGLE_CLASSES:
        entries.add(c, _range(run, "pt", f"xpt{c}"), at_least=1)
    for c, rank in ((c, rank) for c in "jl" for rank in range(1, 5)):
        least, most = _range(run, "pt", f"pt{c}{rank}min"), _range(run, "pt", "", f"pt{c}{rank}max")
        if c == "j" and (least or most) and run.number("cutuse"):
            raise run["cutuse"].error("cuts on ordered jets of which only one need pass are not supported")
        entries.add(c, least, at_least=rank)
        if most and entries.most(c) >= rank:
            if rank > 1 and len(set(entries.counts(c))) > 1:
                raise run[f"pt{c}{rank}max"].error("is not supported where the lines differ in their multiplicity")
            entries.add(c, most, at_least=0 if rank == 1 else entries.most(c) - rank + 1)
    if run.number("ptheavy") > 0 and entries.members["H"]:
        entries.add("H", _range(run, "pt", "ptheavy"), at_least=1)
        request.note(run["ptheavy"], f"the particles above 10 GeV are taken to be {', '.join(entries.members['H'])}")


def _cut_jet_sums(request: Request, entries: CutEntries) -> None:
    """Our ht is of the group j, so it serves each of MadGraph's sums that runs over the same particles."""
    run, jets = request.run, entries.most("j")
    for name, classes in {"htj": "j", "iht": "jb", **{f"ht{n}": "j" for n in range(2, min(jets, 4) + 1)}}.items():
        if not (limits := _range(run, "ht", f"{name}min", f"{name}max")):
            continue
        setting = run[f"{name}min" if "ht_min" in limits else f"{name}max"]
        if name[-1].isdigit() and jets > int(name[-1]):
            raise setting.error("a sum over only the hardest jets is not supported")
        if not entries.are_j(classes):
            request.note(setting, "the sum is over the group j, which may differ from MadGraph's jets in the b quark")
        tighten(entries.earliest(classes).limits, limits)


def _cut_tagging_jets(request: Request, entries: CutEntries) -> None:
    run, jets = request.run, entries.most("j")
    gap, forward = _range(run, "delta_eta", "deltaeta"), _range(run, "eta", "xetamin")
    if (gap or forward) and jets >= 2:
        entries.add("jj", gap | {"opposite_hemispheres": True}, at_least=1 if jets > 2 else 0)
        entries.add("j", forward, at_least=2 if jets > 2 else 0)
        if jets > 2:
            request.note(run["deltaeta"], "any two jets may pass this cut and xetamin, not only the two hardest")


def _cut_leptons_together(request: Request, entries: CutEntries) -> None:
    run = request.run
    if (missing := _range(run, "missing_pt", "misset", "missetmax")) and entries.most("n"):
        entries.limits |= missing
        if not STANDARD_NAMES.issuperset(entries.members["H"]) or 0 in entries.counts("n"):
            remark = "the cut counts invisible new particles too, and also acts on events without neutrinos"
            request.note(run["misset"], remark)
    for pair in filter(entries.has_pair, ("ll", "ln", "nn")):
        entries.add(pair, _range(run, "pt", "ptllmin", "ptllmax"), same_flavour_opposite_sign=pair == "ll")
    if (mass := _range(run, "mass", "mmnl", "mmnlmax")) and entries.most("L"):
        if set(entries.counts("L")) != {2}:
            raise run["mmnl"].error("is supported only for processes with two leptons or neutrinos")
        entries.add("LL", mass)
