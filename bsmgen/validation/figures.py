"""The result figures of Gigg and Richardson (hep-ph/0703199): for each panel a run, an observable and a reference."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bsmgen.errors import InputError, suggestion
from bsmgen.validation.samples import Sample, invariant_mass
from bsmgen.validation.whole_chain import BEAMS, Chain

Observable = Callable[[Sample], np.ndarray]


@dataclass(frozen=True)
class Panel:
    """A distribution from a shipped card with these `overrides`.

    The reference is the amplitude of the `chains`, summed, or else a `polynomial` in rising powers. The largest value
    of the observable must be the `end_point`, if there is one. A resonance that is part of the hard process has no
    correlations to switch off; its `isotropic` polynomial is shown instead.
    """

    title: str
    card: str
    overrides: tuple[str, ...]
    label: str
    observable: Observable
    limits: tuple[float, float] = (-1.0, 1.0)
    chains: tuple[Chain, ...] = ()
    polynomial: tuple[float, ...] = ()
    isotropic: tuple[float, ...] = ()
    end_point: float | None = None


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    panels: tuple[Panel, ...]


def _cosine(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    a, b = first[..., 1:], second[..., 1:]
    return (a * b).sum(axis=-1) / np.linalg.norm(a, axis=-1) / np.linalg.norm(b, axis=-1)


def _electron_to(other: str | None, sample: Sample) -> np.ndarray:
    """The cosine of the electron's angle to another particle, or to the electron beam, in the laboratory."""
    return _cosine(sample.momentum("e-"), sample.momentum(other) if other else np.array([1, 0, 0, 1]))


def _electron_angle(
    name: str, title: str, card: str, chain: Chain, other: str | None = None, modes: Sequence[str] = ()
) -> Figure:
    beams = {"unpolarised": [0, 0], "$e^-_L e^+_R$": [-1, 1], "$e^-_R e^+_L$": [1, -1]}
    label = rf"$\cos\theta$ between $e^-$ and {other or 'the beam'}"
    limited = (f"decays.modes=[{', '.join(modes)}]",) if modes else ()
    panels = (
        Panel(
            key, card, (f"beams.polarisation={value}", *limited), label, partial(_electron_to, other), chains=(chain,)
        )
        for key, value in beams.items()
    )
    return Figure(name, title, tuple(panels))


def _decay_angle(product: str, sample: Sample) -> np.ndarray:
    """In the rest frame of the graviton, which moves along the beam."""
    (energy, px, py, pz), (total, _, _, along) = sample.momentum(product).T, sample.momentum("G").T
    boosted = (total * pz - along * energy) / invariant_mass(sample.momentum("G"))
    return boosted / np.sqrt(px**2 + py**2 + boosted**2)


def _graviton(title: str, process: str, polynomial: tuple[float, ...]) -> Panel:
    observable, overrides = partial(_decay_angle, process.split()[-1]), (f"processes=[{process}]",)
    label = r"$\cos\theta^*$"
    return Panel(title, "graviton-angles", overrides, label, observable, polynomial=polynomial, isotropic=(1,))


def _cascade_end(sample: Sample, names: Sequence[str]) -> float:
    """The greatest mass of the two massless products of a > b, c > d, for the masses (a, b, c, d)."""
    a, b, c, d = (sample.model[name].mass ** 2 for name in names)
    return float(np.sqrt((a - b) * (1 - d / c)))


def _squark(lepton: str, slepton: str, polynomial: tuple[float, ...], end_point: float | None = None) -> Panel:
    def mass(sample: Sample) -> np.ndarray:
        return invariant_mass(sample.momentum("u") + sample.momentum(lepton, "~chi_20"))

    overrides = (f"decays.modes=[~u_L > u ~chi_20, ~chi_20 > {slepton} {lepton}]",)
    title = rf"$\tilde\chi^0_2 \to e^{lepton[-1]} \tilde e_R^{slepton[-1]}$"
    label = rf"$m(u\,e^{lepton[-1]})$ in GeV"
    limits = (0.0, _SQUARK_END)
    return Panel(title, "squark-cascade", overrides, label, mass, limits, polynomial=polynomial, end_point=end_point)


def _charged_share(sample: Sample) -> np.ndarray:
    charged, neutral = (sample.momentum(name, "tau-")[:, 0] for name in ("pi-", "pi0"))
    return charged / (charged + neutral)


def _stau(title: str, angle: float) -> Panel:
    tau = ("tau-", "nu_tau", ("W-", "pi-", "pi0"))
    chain = (BEAMS, ("~tau_1-", "~chi_10", tau), "~tau_1+")
    overrides, label = (f"model.parameters.stau_angle={angle}",), r"$z = E_{\pi^-} / (E_{\pi^-} + E_{\pi^0})$"
    return Panel(title, "stau-rho", overrides, label, _charged_share, (0.0, 1.0), (chain,))


def _tau_mass(title: str, first: str, second: str) -> Panel:
    squark, neutralino = ("~u_L", "~chi_20"), ("~chi_20", "~tau_1-")
    stau = ("~tau_1-", "~chi_10")
    ends = [squark + neutralino, squark + stau] if first == "u" else [neutralino + stau]

    def fraction(sample: Sample) -> np.ndarray:
        mass = invariant_mass(sample.momentum(first) + sample.momentum(second))
        return mass / max(_cascade_end(sample, names) for names in ends)

    minus, plus = ("tau-", "nu_tau", ("W-", "pi-")), ("tau+", "nu_taubar", ("W+", "pi+"))
    chains = tuple(
        ("~u_L", "u", ("~chi_20", near, (slepton, far, "~chi_10")))
        for near, slepton, far in ((plus, "~tau_1-", minus), (minus, "~tau_1+", plus))
    )
    return Panel(title, "tau-cascade", (), r"$m / m_\mathrm{max}$", fraction, (0.0, 1.0), chains)


def _neutralino(name: str, title: str, products: tuple[Chain, Chain], modes: Sequence[str]) -> Figure:
    chain = (BEAMS, ("~chi_20", *products), "~chi_10")
    title = rf"$e^-e^+ \to \tilde\chi^0_2 \tilde\chi^0_1$ at SPS 1b, $\tilde\chi^0_2 \to {title}$"
    return _electron_angle(name, title, "neutralino-pairs", chain, modes=modes)


_SQUARK_END = 348.72  # GeV, as the paper has it
_W_PLUS, _W_MINUS = ("W+", "e+", "nu_e"), ("W-", "e-", "nu_ebar")
_TOPS = (
    r"$e^-e^+ \to t \bar t$ at 500 GeV",
    "top-pairs",
    (BEAMS, ("t", "b", _W_PLUS), ("tbar", "bbar", _W_MINUS)),
)

FIGURES = (
    _electron_angle("top-beam", *_TOPS),
    _electron_angle("top-quark", *_TOPS, other="t"),
    _electron_angle("top-leptons", *_TOPS, other="e+"),
    Figure(
        "graviton",
        "A 1 TeV graviton at the LHC",
        (
            _graviton(r"$gg \to G \to e^+e^-$", "g g > G > e+ e-", (1, 0, 0, 0, -1)),
            _graviton(r"$u \bar u \to G \to e^+e^-$", "u ubar > G > e+ e-", (1, 0, -3, 0, 4)),
            _graviton(r"$u \bar u \to G \to \gamma\gamma$", "u ubar > G > gamma gamma", (1, 0, 0, 0, -1)),
        ),
    ),
    Figure(
        "squark",
        r"$\tilde u_L \to u \tilde\chi^0_2$ at SPS 5",
        (_squark("e+", "~e_R-", (0, 0, 0, 1), _SQUARK_END), _squark("e-", "~e_R+", (0, _SQUARK_END**2, 0, -1))),
    ),
    _neutralino("neutralino-near", r"\tilde e_R^+ e^-", ("~e_R+", "e-"), ["~chi_20 > ~e_R+ e-"]),
    _neutralino(
        "neutralino-z",
        r"\tilde\chi^0_1 Z,\ Z \to e^-e^+",
        ("~chi_10", ("Z0", "e-", "e+")),
        ["~chi_20 > ~chi_10 Z0", "Z0 > e- e+"],
    ),
    _neutralino(
        "neutralino-far",
        r"\tilde e_R^- e^+,\ \tilde e_R^- \to \tilde\chi^0_1 e^-",
        (("~e_R-", "~chi_10", "e-"), "e+"),
        ["~chi_20 > ~e_R- e+"],
    ),
    _electron_angle(
        "chargino-w",
        r"$e^-e^+ \to \tilde\chi^+_1 \tilde\chi^-_1$ at SPS 1a, $\tilde\chi^\pm_1 \to \tilde\chi^0_1 W^\pm$",
        "light-charginos",
        (BEAMS, ("~chi_1+", "~chi_10", _W_PLUS), ("~chi_1-", "~chi_10", _W_MINUS)),
    ),
    _electron_angle(
        "chargino-sneutrino",
        r"$e^-e^+ \to \tilde\chi^+_2 \tilde\chi^-_2$ at SPS 1a, $\tilde\chi^\pm_2 \to \tilde\nu e^\pm$",
        "heavy-charginos",
        (BEAMS, ("~chi_2+", "~nu_eL", "e+"), ("~chi_2-", "~nu_eLbar", "e-")),
    ),
    Figure(
        "stau-rho",
        r"$\tilde\tau_1^- \to \tilde\chi^0_1 \tau^-,\ \tau^- \to \nu_\tau \pi^- \pi^0$",
        (_stau(r"left-handed $\tilde\tau_1$", 0), _stau(r"right-handed $\tilde\tau_1$", 90)),
    ),
    Figure(
        "tau-masses",
        r"$\tilde u_L \to u \tilde\chi^0_2 \to u \tau \tilde\tau_1 \to u \tau\tau \tilde\chi^0_1$ at SPS 1a,"
        r" $\tau \to \pi\nu$",
        (
            _tau_mass(r"$\tau\tau$", "tau+", "tau-"),
            _tau_mass(r"$u\tau^+$", "u", "tau+"),
            _tau_mass(r"$u\tau^-$", "u", "tau-"),
            _tau_mass(r"$\pi\pi$", "pi+", "pi-"),
            _tau_mass(r"$u\pi^+$", "u", "pi+"),
            _tau_mass(r"$u\pi^-$", "u", "pi-"),
        ),
    ),
)


def figures_named(words: Sequence[str]) -> list[Figure]:
    """The figures with these names or first words, such as `top`; all of them if there is no word."""
    chosen: dict[str, Figure] = {}
    for word in words:
        found = {f.name: f for f in FIGURES if word.lower() in (f.name, f.name.partition("-")[0])}
        if not found:
            names = [figure.name for figure in FIGURES]
            raise InputError(f"there is no figure '{word}' among {', '.join(names)}{suggestion(word, names)}")
        chosen |= found
    return list(chosen.values() or FIGURES)
