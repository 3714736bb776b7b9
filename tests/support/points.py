"""Parameter points as SLHA files: MSSM spectra diagonalised at tree level, and their Standard Model inputs.

CASCADE is like SPS 1a, with chi_20 -> chi_10 Z open. THREE_BODY has heavy sfermions, large tan(beta) and negative mu.
"""

import math
from typing import NamedTuple

import numpy as np

from bsmgen.inputs.process_line import Word
from bsmgen.inputs.settings.model import ModelSettings
from bsmgen.model.loading import load_model

M_Z, M_W = 91.1876, 80.379
SIN2_W = 1 - (M_W / M_Z) ** 2
FERMION_MASSES = {5: 4.7, 6: 173.0, 15: 1.777}
VEV = M_W * math.sqrt(SIN2_W * 127.9 / math.pi)


class Point(NamedTuple):
    gauginos: tuple  # M1, M2, M3
    mu: float
    tan_beta: float
    m_a: float
    trilinears: dict  # by the fermion's code
    soft: dict  # the masses of the first two generations and of the third, by superfield


CASCADE = Point(
    (105, 215, 620), 390, 10, 720, {6: -520, 5: -790, 15: -250},
    {"L": (225, 222), "E": (145, 141), "Q": (565, 515), "U": (548, 430), "D": (543, 535)},
)  # fmt: skip
THREE_BODY = Point(
    (150, 222, 850), -480, 35, 1500, {6: 1100, 5: 600, 15: -400},
    {"L": (300, 420), "E": (270, 390), "Q": (1250, 1120), "U": (1190, 1010), "D": (1160, 1200)},
)  # fmt: skip


def standard_blocks():
    """Blocks are {name: {index or tuple of indices: value}}."""
    inputs = {1: 127.9, 2: 1 / (math.sqrt(2) * VEV**2), 3: 0.118, 4: M_Z, 5: 4.7, 6: 173.0, 7: 1.777}
    return {"SMINPUTS": inputs, "MASS": {5: 4.7, 24: M_W, 25: 125.0}}


def mssm_blocks(point=CASCADE):
    """The SLHA1 blocks of a point, with the light Higgs boson put at 125 GeV."""
    blocks = standard_blocks()
    masses = blocks["MASS"]
    (m1, m2, m3), mu, beta = point.gauginos, point.mu, math.atan(point.tan_beta)
    cos, sin, cos_2 = math.cos(beta), math.sin(beta), math.cos(2 * beta)

    neutral = np.diag([m1, m2, 0.0, 0.0])
    neutral[:2, 2:] = M_Z * np.outer([-math.sqrt(SIN2_W), M_W / M_Z], [cos, -sin])
    neutral[2, 3] = -mu
    values, vectors = np.linalg.eigh(neutral, UPLO="U")
    order = np.argsort(abs(values))
    masses |= dict(zip((1000022, 1000023, 1000025, 1000035), values[order], strict=True))
    u, values, v = np.linalg.svd([[m2, math.sqrt(2) * M_W * sin], [math.sqrt(2) * M_W * cos, mu]])
    masses |= {1000024: values[1], 1000037: values[0], 1000021: m3}
    blocks |= {"NMIX": entries(vectors.T[order]), "UMIX": entries(u.T[::-1]), "VMIX": entries(v[::-1])}

    total = point.m_a**2 + M_Z**2
    heavy = math.sqrt((total + math.sqrt(total**2 - (2 * point.m_a * M_Z * cos_2) ** 2)) / 2)
    masses |= {35: heavy, 36: point.m_a, 37: math.hypot(point.m_a, M_W)}
    blocks["ALPHA"] = {(): math.atan2(-total * math.sin(2 * beta), (M_Z**2 - point.m_a**2) * cos_2) / 2}
    blocks["HMIX"] = {1: mu, 2: point.tan_beta}

    for first, charge, left, right in (
        (1, -1 / 3, "Q", "D"),
        (2, 2 / 3, "Q", "U"),
        (11, -1, "L", "E"),
        (12, 0, "L", ""),
    ):
        for pid in (first, first + 2, first + 4):
            third, m = pid == first + 4, FERMION_MASSES.get(pid, 0)
            isospin = -0.5 if pid % 2 else 0.5
            squares = [point.soft[left][third] ** 2 + m * m + (isospin - charge * SIN2_W) * M_Z**2 * cos_2]
            if right:
                squares.append(point.soft[right][third] ** 2 + m * m + charge * SIN2_W * M_Z**2 * cos_2)
            if m:
                mixing = m * (point.trilinears[pid] - mu * point.tan_beta ** (-2 * isospin))
                squares, vectors = np.linalg.eigh([[squares[0], mixing], [mixing, squares[1]]])
                blocks[{5: "SBOTMIX", 6: "STOPMIX", 15: "STAUMIX"}[pid]] = entries(vectors.T)
                blocks[f"A{right}"] = {(3, 3): point.trilinears[pid]}
            masses |= {1000000 * family + pid: math.sqrt(square) for family, square in enumerate(squares, 1)}
    return blocks


def as_slha2(blocks, by_mass=False):
    """The same point with 6x6 mixing and T terms; `by_mass` gives the codes in order of mass, as SLHA2 asks."""
    blocks = {name: dict(block) for name, block in blocks.items()}
    masses, beta = blocks["MASS"], math.atan(blocks["HMIX"][2])
    for first, kind, small, large in ((1, "D", "SBOT", "DSQ"), (2, "U", "STOP", "USQ"), (11, "E", "STAU", "SEL")):
        mixing = np.eye(6)
        for (i, j), value in blocks.pop(f"{small}MIX").items():
            mixing[3 * i - 1, 3 * j - 1] = value
        codes = [family + first + step for family in (1000000, 2000000) for step in (0, 2, 4)]
        order = np.argsort([masses[code] for code in codes]) if by_mass else range(6)
        masses |= {code: masses[codes[row]] for code, row in zip(codes, order, strict=True)}
        blocks[f"{large}MIX"] = entries(mixing[order])
        yukawa = math.sqrt(2) * FERMION_MASSES[first + 4] / (VEV * (math.cos(beta) if first % 2 else math.sin(beta)))
        blocks[f"T{kind}"] = {(3, 3): blocks.pop(f"A{kind}")[3, 3] * yukawa}
    return blocks


def entries(matrix):
    return {(i + 1, j + 1): value for (i, j), value in np.ndenumerate(matrix)}


def write_slha(path, blocks, tail=""):
    """Write blocks, and then `tail`, such as decay tables."""
    lines = []
    for name, block in blocks.items():
        lines.append(f"BLOCK {name}")
        lines += [f"  {' '.join(map(str, np.atleast_1d(index)))} {value:.15e}" for index, value in block.items()]
    path.write_text("\n".join(lines) + "\n" + tail)
    return path


def load(name, slha=None, couplings="tree", masses=None, **settings):
    """A model as a card would give it, with `masses` by particle name."""
    masses = {Word(key, f"card:1: model.masses.{key}"): mass for key, mass in (masses or {}).items()}
    return load_model(ModelSettings(str(name), slha, couplings, masses=masses, **settings))
