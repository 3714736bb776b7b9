"""The beams, the scale and the shower that a run card asks for."""

import re
from pathlib import Path
from typing import Any

from bsmgen.errors import InputError
from bsmgen.inputs.settings.beams import DEFAULT_PDF
from bsmgen.madgraph.lines import PLACEHOLDER, Line, number
from bsmgen.madgraph.multiparticles import BOTTOM, LEPTONS, NEUTRINOS, partons, usual_name
from bsmgen.madgraph.request import Request

HADRONS = {1: "p", -1: "pbar"}

_RADIATING = {3: "e-", -3: "e+", 4: "mu-", -4: "mu+"}
_LEPTON_DENSITIES = ("isr", "cepc", "clic", "fcc", "ilc")  # how their labels start
_DYNAMIC_SCALES = {3: "half_ht", 4: "sqrt_s_hat"}
_NEAREST_SCALES = {
    -1: ("auto", "MadGraph's, which comes from clustering the event"),
    1: ("half_ht", "the sum of the transverse energies"),
    2: ("half_ht", "the sum of the transverse masses"),
}
# MadGraph's own choice of Pythia's matching scale, in units of xqcut.
_MATCHING_OVER_XQCUT = 1.5
_OWN_PYTHIA_KEYS = ("main:", "hepmcoutput:", "lhefinputs:", "beams:", "jetmatching:", "merging:", "syscalc:")


def adapt_defaults(request: Request) -> None:
    """Without a run card, MadGraph chooses the beams, and whether to merge, by the processes."""
    defaults, groups = request.run.defaults, request.groups
    sides = [{kind for line in request.processes for kind in groups.kinds(line.incoming[n].text)} for n in (0, 1)]
    is_lepton = [side <= LEPTONS | NEUTRINOS for side in sides]
    for beam in (beam for beam in (1, 2) if is_lepton[beam - 1]):
        defaults |= {f"lpp{beam}": "0", f"ebeam{beam}": "500" if all(is_lepton) else "1000"}
    if any(side >= {"b"} or side >= {"b~"} for side in sides):
        defaults["maxjetflavor"] = "5"
    elif any(side & BOTTOM for side in sides):
        defaults["maxjetflavor"] = "auto"
    if has_extra_jets(request):
        defaults |= {"ickkw": "1", "xqcut": "30"}
    if any(line.squared_limits or line.ranked_limit for line in request.processes):
        defaults["dynamical_scale_choice"] = "3"


def has_extra_jets(request: Request) -> bool:
    """Whether one process line is another with more jets."""
    groups, jets = request.groups, {*partons(5), *BOTTOM}
    counts: dict[tuple[str, ...], set[int]] = {}
    for line in request.processes:
        legs = [word for leg in line.outgoing for word in groups.repeated(leg.text)]
        others = sorted(usual_name(leg) for leg in legs if not ("g" in groups.kinds(leg) and groups.kinds(leg) <= jets))
        counts.setdefault(tuple(others), set()).add(len(legs))
    return any(len(found) > 1 for found in counts.values())


def beam_settings(request: Request, folder: Path) -> dict[str, Any]:
    run = request.run
    particles = [_particle(request, beam) for beam in (1, 2)]
    energies = [run.number(f"ebeam{beam}") for beam in (1, 2)]
    settings: dict[str, Any] = {"particles": particles, "energy": sum(energies) if len({*energies}) == 1 else energies}
    if any(polarisation := [run.number(f"polbeam{beam}") / 100 for beam in (1, 2)]):
        settings["polarisation"] = polarisation
    if radiating := [key for key in ("lpp1", "lpp2") if run.number(key) in _RADIATING]:
        settings["isr"] = True
        request.note(run[radiating[0]], "the beams radiate by bsmgen's own structure function, without beamstrahlung")
    hadrons = [beam for beam, particle in enumerate(particles, 1) if particle in HADRONS.values()]
    if hadrons and (pdf := _pdf(request, hadrons[0], folder)):
        settings["pdf"] = pdf
    groups = request.groups
    if hadrons and any(len({groups.kinds(leg.text) for leg in line.incoming}) > 1 for line in request.processes):
        settings["ordered"] = True
    return settings


def scale_setting(request: Request) -> float | str:
    run = request.run
    has_pdf = [beam for beam in "12" if run.number(f"lpp{beam}") in HADRONS]
    switches = [f"fixed_fac_scale{beam if f'fixed_fac_scale{beam}' in run.given else ''}" for beam in has_pdf]
    # The factorisation scales come first, as they matter most. None stands for the dynamic scale.
    scales = [
        run.number(f"dsqrt_q2fact{b}") if run.flag(key) else None for b, key in zip(has_pdf, switches, strict=True)
    ]
    scales.append(run.number("scale") if run.flag("fixed_ren_scale") else None)
    if len(set(scales)) > 1:
        request.note(run["fixed_ren_scale"], "bsmgen has one scale for the PDFs and alpha_s; it is the first beam's")
    if scales[0] is not None:
        return scales[0]
    key = "dynamical_scale_choice"
    choice = round(run.number(key))
    scale, meaning = _NEAREST_SCALES.get(choice, ("auto", "a scale that is defined in Fortran"))
    if choice == 3 and any(line.decays for line in request.processes):
        request.note(run[key], "half_ht is of the particles before their decays, where MadGraph takes the products")
    elif choice not in _DYNAMIC_SCALES:
        request.note(run[key], f"bsmgen's scale `{scale}` stands in for {meaning}")
    if run.number("scalefact") != 1:
        request.note(run["scalefact"], f"the scale is not multiplied by {run['scalefact'].text}")
    return _DYNAMIC_SCALES.get(choice, scale)


def merging_scale(request: Request) -> float | None:
    run = request.run
    is_matched = run.number("ickkw") > 0 and run.number("xqcut") > 0
    key = "xqcut" if is_matched else max("ktdurham", "ptlund", key=run.number)
    if run.number(key) <= 0 or not has_extra_jets(request):
        return None
    given = request.pythia.get("jetmatching:qcut" if is_matched else "merging:tms")
    scale = number(given._replace(text=given.text.partition("=")[2])) if given else 0
    scale = scale if scale > 0 else run.number(key) * (_MATCHING_OVER_XQCUT if is_matched else 1)
    request.note(run[key], f"bsmgen's own merging at {scale:g} GeV, with its shower, stands in for MadGraph's")
    return scale


def shower_settings(request: Request, merging: float | None) -> str | dict[str, Any] | None:
    is_asked = request.switches.get("shower", "on" if request.pythia else "off") != "off"
    if not (is_asked or merging):
        return None
    lines = [line.text for key, line in request.pythia.items() if not key.startswith(_OWN_PYTHIA_KEYS)]
    keys = {key: value for key, value in {"merging_scale": merging, "settings": lines}.items() if value}
    return {"name": "pythia8", **keys} if keys else "pythia8"


def read_pythia_card(lines: list[Line], request: Request) -> None:
    for line in lines:
        if setting := re.match(r"\s*(\w+:[\w:]+)\s*=?\s*([^!#]*)", line.text):
            request.set_pythia(setting[1], Line(setting[2].strip(), line.where))


def _particle(request: Request, beam: int) -> str:
    run, key = request.run, f"lpp{beam}"
    kind = run.number(key)
    if (run.number(f"nb_proton{beam}"), run.number(f"nb_neutron{beam}")) != (1, 0):
        raise run[f"nb_proton{beam}"].error("bsmgen has no beams of ions or neutrons")
    if kind in HADRONS:
        return HADRONS[round(kind)]
    is_radiating_lepton = kind in _RADIATING and run.word(_pdf_key(request, beam)).startswith(_LEPTON_DENSITIES)
    if kind and not is_radiating_lepton:
        raise run[key].error("bsmgen has no beams of photons or weak bosons that are radiated by other particles")
    named = request.groups.expanded(line.incoming[beam - 1].text for line in request.processes)
    if len(named) > 1:
        raise run[key].error(f"a beam without a PDF is one particle, but the processes start from {', '.join(named)}")
    return named[0]


def _pdf_key(request: Request, beam: int) -> str:
    return f"pdlabel{beam}" if f"pdlabel{beam}" in request.run.given else "pdlabel"


def _pdf(request: Request, beam: int, folder: Path) -> int | str | None:
    """The set's LHAPDF number or MadGraph's label; None for the bundled one."""
    run, key = request.run, _pdf_key(request, beam)
    if run.word(key) == "nn23lo1":
        return None
    key = "lhaid" if run.word(key) == "lhapdf" else key
    if PLACEHOLDER.search(run[key].text) or (key == "lhaid" and run[key].text[:1].isalpha()):
        request.note(run[key], f"{run[key].text} is a placeholder; the card takes the bundled PDF, {DEFAULT_PDF}")
        return None
    pdf = round(run.number(key)) if key == "lhaid" else run.word(key)
    from bsmgen.pdf.sets import load_pdf  # slow to import, and seldom needed

    try:
        load_pdf(str(pdf), folder, run[key].where)
    except InputError:
        request.note(
            run[key],
            f"the PDF {pdf} is not installed; put it on LHAPDF_DATA_PATH, or take the bundled one by running with "
            f"--set beams.pdf={DEFAULT_PDF}",
        )
    return pdf
