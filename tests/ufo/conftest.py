import math
from importlib.util import find_spec
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest

from bsmgen.inputs.settings.model import ModelSettings
from bsmgen.model.loading import load_model
from support.model_probes import squared_amplitude

# Quarks, gluons, electrons and a scalar, to which a test adds its own lines.
SMALL_MODEL = {
    "parameters": """
        from object_library import all_parameters, Parameter
        ZERO = Parameter(name='ZERO', nature='internal', type='real', value='0.0', texname='0')
        aS = Parameter('aS', 'external', 'real', 0.12, '\\\\alpha_s', lhablock='SMINPUTS', lhacode=[3])
        MS = Parameter('MS', 'external', 'real', 500., 'M', lhablock='MASS', lhacode=[9000001])
        y = Parameter('y', 'external', 'real', 0.3, 'y', lhablock='NEW', lhacode=[1])
        G = Parameter('G', 'internal', 'real', '2*cmath.sqrt(aS*cmath.pi)', 'G')
    """,
    "particles": """
        from __future__ import division
        from object_library import all_particles, Particle
        import parameters as Param
        def new(code, name, antiname, spin, color, charge, mass=Param.ZERO):
            return Particle(code, name, antiname, spin, color, mass, Param.ZERO, name, antiname, charge)
        g = new(21, 'g', 'g', 3, 8, 0)
        u, d = new(2, 'u', 'u~', 2, 3, 2/3), new(1, 'd', 'd~', 2, 3, -1/3)
        e = new(11, 'e-', 'e+', 2, 1, -1)
        S = new(9000001, 'S', 'S', 1, 1, 0, Param.MS)
        ubar, dbar, ebar = [p.anti() for p in (u, d, e)]
    """,
    "couplings": """
        from object_library import all_couplings, Coupling
        strong = Coupling(name='strong', value='complex(0,1)*G', order={'QCD': 1})
        new = Coupling(name='new', value='complex(0,1)*y', order={'NP': 1})
    """,
    "lorentz": """
        from object_library import all_lorentz, Lorentz
        FFV = Lorentz(name='FFV', spins=[2, 2, 3], structure='Gamma(3,2,1)')
        FFS = Lorentz(name='FFS', spins=[2, 2, 1], structure='Identity(2,1)')
    """,
    "vertices": """
        from object_library import all_vertices, Vertex
        import particles as P, couplings as C, lorentz as L
        def rule(legs, color, lorentz, coupling):
            Vertex('V_%d' % len(all_vertices), legs, [color], [lorentz], {(0, 0): coupling})
        for q, qbar in ((P.u, P.ubar), (P.d, P.dbar)):
            rule([qbar, q, P.g], 'T(3,2,1)', L.FFV, C.strong)
        rule([P.ebar, P.e, P.S], '1', L.FFS, C.new)
    """,
}


@pytest.fixture
def small_model(tmp_path):
    """Writes the small model, with more text for any of its files, and gives its folder."""

    def write(name="small", **more):
        folder = tmp_path / name
        folder.mkdir()
        for file in SMALL_MODEL | more:
            text = dedent(SMALL_MODEL.get(file, "")) + dedent(more.get(file, "")) + "\n"
            (folder / f"{file}.py").write_text(text)
        return folder

    return write


@pytest.fixture
def load(tmp_path):
    """Loads a folder or an installed UFO package, with the text of an SLHA file."""

    def load(model, slha=None, **settings):
        folder = model if isinstance(model, Path) else Path(find_spec(model).origin).parent
        if isinstance(slha, str):
            text, slha = slha, tmp_path / "point.slha"
            slha.write_text(dedent(text) + "\n")
        return load_model(ModelSettings(str(folder), slha, **settings))

    return load


@pytest.fixture
def square():
    """|M|^2 of a process such as 'a b > c d' or 'a > b c', at an energy and an angle."""

    def square(model, process, energy=2000.0, cos=0.3):
        sides = [[model[name] for name in side.split()] for side in process.split(">")]
        energy = sides[0][0].mass if len(sides[0]) == 1 else energy
        momenta = [[energy, 0, 0, 0]] if len(sides[0]) == 1 else []
        for side, c in zip(sides, (1.0, cos), strict=True):
            if len(side) == 2:
                first = (energy**2 + side[0].mass ** 2 - side[1].mass ** 2) / (2 * energy)
                p = math.sqrt(first**2 - side[0].mass ** 2) * np.array([math.sqrt(1 - c * c), 0, c])
                momenta += [[first, *p], [energy - first, *-p]]
        return squared_amplitude(model, *sides, np.array([momenta]))[0]

    return square
