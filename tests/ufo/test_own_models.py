"""The two short models, against closed forms."""

import math
import re
from pathlib import Path

import pytest

from bsmgen.inputs.settings.model import ModelSettings
from bsmgen.model.loading import load_model

ROOT = Path(__file__).parents[2]


def _model(name, **parameters):
    return load_model(ModelSettings(name, couplings="tree", parameters=parameters))


@pytest.mark.parametrize(("fermion", "isospin"), [("e-", -0.5), ("nu_mu", 0.5), ("d", -0.5), ("t", 0.5)])
def test_zprime_widths(square, fermion, isospin):
    model = _model("zprime", zprime_mass=800, coupling=0.5)
    f, cos2 = model[fermion], (model["W+"].mass / model["Z0"].mass) ** 2
    vector, axial, r = isospin - 2 * f.charge * (1 - cos2), isospin, (f.mass / 800) ** 2
    beta, strength = math.sqrt(1 - 4 * r), 0.5**2 * model.alpha_em / (cos2 * (1 - cos2))
    expected = f.colour * strength * 800 / 12 * beta * (vector**2 * (1 + 2 * r) + axial**2 * beta**2)
    assert square(model, f"Z' > {f} {f.anti}") * beta / (16 * math.pi * 800) == pytest.approx(expected)


def test_zprime_interferes_with_the_z(square):
    """At the mass of the Z it doubles the Z's amplitude."""
    sm = _model("sm")
    model = _model("zprime", zprime_mass=sm["Z0"].mass)
    process = "nu_mu nu_mubar > e- e+"
    assert square(model, process) == pytest.approx(4 * square(sm, process))


def test_leptoquark_width(square):
    model = _model("leptoquark", leptoquark_mass=900, yukawa=0.4)
    for process in ("LQ > u e-", "LQbar > ubar e+"):
        assert square(model, process) / (16 * math.pi * 900) == pytest.approx(0.4**2 * 900 / (16 * math.pi))


def test_leptoquark_pairs_from_gluons(square):
    model, s, m2 = _model("leptoquark", leptoquark_mass=600), 2000.0**2, 600.0**2
    t1, u1 = (-s / 2 * (1 + sign * 0.3 * math.sqrt(1 - 4 * m2 / s)) for sign in (-1, 1))
    x = m2 * s / (t1 * u1)
    # For one complex triplet, whose cross section tends to 5 pi alpha_s^2 / (48 s).
    expected = (7 / 96 + 3 * (u1 - t1) ** 2 / (32 * s**2)) * (1 - 2 * x + 2 * x**2)
    assert square(model, "g g > LQ LQbar") == pytest.approx((4 * math.pi * model.alpha_s) ** 2 * expected)


def test_leptoquark_couples_to_the_z_by_its_hypercharge(square):
    """A wrong sign or size would make the amplitude for a longitudinal Z, or for a W pair, grow with energy."""
    model = _model("leptoquark", leptoquark_mass=300)
    for process in ("u e- > LQ Z0", "W+ W- > LQ LQbar", "Z0 Z0 > LQ LQbar", "g Z0 > LQ LQbar"):
        assert square(model, process, energy=1e5) < 1.1 * square(model, process, energy=1e4)


def test_the_tutorial_builds_the_shipped_leptoquark(square, tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "new-model.md").read_text(), re.DOTALL)
    (tmp_path / "mine.py").write_text(code)
    mine, shipped = _model(str(tmp_path / "mine.py")), _model("leptoquark")
    for process in ("u ubar > LQ LQbar", "u g > LQ e+", "gamma Z0 > LQ LQbar"):
        assert square(mine, process, energy=5000) == square(shipped, process, energy=5000) > 0
