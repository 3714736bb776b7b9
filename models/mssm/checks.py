"""Refusing files that describe another model, and warning of spectra that do not hang together."""

import logging
import math
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from bsmgen.errors import InputError
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.particle import Particle

from .spectrum import HEAVY_HIGGSES, SPARTICLES, Spectrum, higgsino_bridges

log = logging.getLogger(__name__)

NMSSM_BLOCKS = ("NMNMIX", "NMHMIX", "NMAMIX")
# Imaginary parts that are either allowed (IMNMIX, if its rows are pure phases) or results of no use here.
HARMLESS_IMAGINARY_BLOCKS = ("IMNMIX", "IMVCKM", "IMUPMNS", "IMFWCOEF", "IMFMASS")
NEGLIGIBLE = 1e-8
# Mixing matrices are often printed to three or four digits.
UNITARITY_TOLERANCE = 2e-3
# Other signs of the masses are proposed only if they bring the mass matrix this many times closer to the MSSM's.
BETTER_FIT = 4


def refuse_other_models(inputs: ModelInputs) -> None:
    for where, what in _beyond_mssm(inputs):
        raise InputError(f"{where}: this spectrum has {what}, which the built-in MSSM has not; use a UFO model for it")


def refuse_without_masses(inputs: ModelInputs) -> None:
    has_masses = any(inputs.slha.get("MASS", pid) is not None for pid in (*SPARTICLES, *HEAVY_HIGGSES))
    if not has_masses and not inputs.are_masses_to_come:
        raise InputError(
            f"{inputs.where('slha')}: the model mssm needs a spectrum file with the masses of sparticles, such as "
            "`slha: sps1a.slha`, or some masses in the card, such as `masses: {~t_1: 1000, ~chi_10: 200}`"
        )


def _beyond_mssm(inputs: ModelInputs) -> Iterator[tuple[str, str]]:
    slha = inputs.slha
    nmssm, rpv, cpv = "the particles of the NMSSM", "R-parity violation", "CP violation"
    for index, what in ((3, nmssm), (4, rpv)):
        if slha.get("MODSEL", index):
            yield inputs.locate("MODSEL", index), what
    if slha.get("MODSEL", 5) == 2:
        yield inputs.locate("MODSEL", 5), cpv
    # Programs also set this switch just to get SLHA2 output; the 6x6 matrices then tell.
    if slha.get("MODSEL", 6) and not {"USQMIX", "SELMIX"} & slha.blocks.keys():
        yield inputs.locate("MODSEL", 6), "flavour violation"
    for name, copies in slha.blocks.items():
        sizes = [(abs(value), block.lines[index]) for block in copies for index, value in block.entries.items()]
        largest, line = max(sizes, default=(0, 0))
        where = f"{slha.source}:{line}: {name}"
        if largest and name in NMSSM_BLOCKS:
            yield where, nmssm
        if largest and name.startswith("RV"):
            yield where, rpv
        if largest > NEGLIGIBLE and name.startswith(("IM", "CVHMIX")) and name not in HARMLESS_IMAGINARY_BLOCKS:
            yield where, cpv
    for row in range(1, 5):
        parts = (max(abs(inputs.entry(b, row, j, default=0)) for j in range(1, 5)) for b in ("IMNMIX", "NMIX"))
        if min(parts) > NEGLIGIBLE:
            yield inputs.locate("IMNMIX"), f"{cpv} (row {row} of the neutralino mixing is neither real nor imaginary)"


def warn_of_new_lightest(spectrum: Spectrum) -> None:
    """Every cascade ends in the lightest sparticle, which the card's masses can change without naming it."""
    inputs = spectrum.inputs
    sparticles = [particle for particle in spectrum.new_particles if particle.pid in SPARTICLES]
    in_file = {p: abs(mass) for p in sparticles if (mass := inputs.file.get("MASS", p.pid)) is not None}
    if not in_file:
        return
    before, now = min(in_file, key=in_file.__getitem__), min(sparticles, key=lambda particle: particle.mass)
    if now.mass < before.mass and in_file.get(now) != in_file[before]:
        nature = ", which is coloured" if now.colour != 1 else ", which is charged" if now.charge else ""
        log.warning(
            f"{inputs.where('masses')}: the lightest sparticle is no longer {before} but {now} at {now.mass:.4g} GeV"
            f"{nature}. The file's other sparticles keep their masses; to decouple them all, leave out model.slha"
        )


def warn_of_doubts(spectrum: Spectrum, check_signs: bool = True) -> None:
    inputs = spectrum.inputs
    for name, matrix in spectrum.mixings.items():
        error = abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max()
        if error > UNITARITY_TOLERANCE:
            log.warning(f"{inputs.locate(name)}: the mixing matrix is not unitary (off by {error:.2g}); used as given")
    ckm = inputs.slha.block("VCKM")
    if ckm and any(abs(value) > NEGLIGIBLE for index, value in ckm.entries.items() if len(set(index)) > 1):
        log.warning(f"{inputs.locate('VCKM')}: is not used; the built-in MSSM has a unit CKM matrix")
    if check_signs:
        _warn_of_gaugino_signs(spectrum)


def _warn_of_gaugino_signs(spectrum: Spectrum) -> None:
    inputs, mu, n = spectrum.inputs, spectrum.mu, spectrum.n
    bridges = spectrum.higgsino_coupling * higgsino_bridges(spectrum.gaugino_couplings, spectrum.sm.vev, spectrum.beta)
    # The gaugino masses on the diagonal are free, and so marked as unknown.
    neutral = np.diag([np.nan, np.nan, 0, 0])
    neutral[:2, 2:] = bridges
    neutral[2, 3] = -mu
    neutral += np.triu(neutral, 1).T
    down, up = math.sqrt(2) * bridges[1]
    charged = np.array([[np.nan, -up], [down, mu]])
    _warn_of_signs(inputs.locate("NMIX"), spectrum.neutralinos, lambda m: n.T * m @ n - neutral)
    _warn_of_signs(inputs.locate("UMIX"), spectrum.charginos, lambda m: spectrum.u.T * m @ spectrum.v - charged)


def _warn_of_signs(where: str, states: list[Particle], misfit: Callable[[np.ndarray], np.ndarray]) -> None:
    """`misfit` is the mass matrix that given masses imply, less that of the MSSM."""
    masses = np.array([state.signed_mass for state in states])
    distance = {
        signs: math.sqrt(np.nansum(abs(misfit(masses * signs)) ** 2)) for signs in product((1, -1), repeat=len(states))
    }
    best = min(distance, key=distance.__getitem__)
    if BETTER_FIT * distance[best] < distance[(1,) * len(states)]:
        wrong = " and ".join(f"{state} ({state.pid})" for state, sign in zip(states, best, strict=True) if sign < 0)
        log.warning(
            f"{where}: the mixing matrix does not fit the signs of the masses: it needs the opposite sign for {wrong}. "
            "The file is used as given, so widths and angular distributions may be wrong"
        )
