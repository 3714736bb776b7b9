"""The widths that docs/validation.md compares with published figures."""

from collections import Counter

import pytest

from bsmgen.decays.catalogue import DecayCatalogue
from support.points import load

# The LHC Higgs working group's at 125 GeV (arXiv:1610.07922), by the largest code among the products.
HIGGS_RATIOS = {5: 0.5824, 24: 0.2137, 21: 0.08187, 15: 0.06272, 4: 0.02891, 23: 0.02619, 22: 0.00227, 13: 0.0002176}


@pytest.mark.slow
def test_standard_higgs():
    model = load("sm", couplings="running")
    table, ratios = DecayCatalogue(model, from_file=False).table(model["h0"]), Counter()
    for mode in table.modes:
        codes = sorted(abs(product.pid) for product in mode.products)
        ratios["Z gamma" if codes == [22, 23] else codes[-1]] += mode.br
    expected = HIGGS_RATIOS | {"Z gamma": 0.001533}
    assert {key: ratios[key] for key in expected} == pytest.approx(expected, rel=0.1)
    assert table.width == pytest.approx(4.088e-3, rel=0.05)
