"""Each extra weight must give the cross section of a run at that scale, or with that member."""

import numpy as np
import pytest

from bsmgen import InputError
from bsmgen.events.variations import WeightVariations
from bsmgen.jobs.preparation import Setup
from support.events import card, cross_section
from support.pdf_sets import write_set

TOPS = ("sm", "p pbar", 1960, "p p > t tbar")
UNDECAYED = {"decays": {"particles": "none"}}


def test_scale_weights_give_the_runs_at_other_scales():
    prepared = Setup(card(*TOPS, scale=200, variations={"scale": True}, **UNDECAYED)).prepare()
    names = (name.split("__LHAPDF")[0] for name in prepared.info.weight_names)
    values = dict(zip(names, prepared.info.weight_cross_sections_pb, strict=True))
    assert len(values) == 7
    for factor in (0.5, 2):
        direct = cross_section(*TOPS, scale=200 * factor, **UNDECAYED)
        assert values[f"MUR={factor}__MUF={factor}"] == pytest.approx(direct, rel=5e-3)
    alpha_s = Setup(card(*TOPS)).collider.pdf.alpha_s(np.array([200.0, 400.0]))
    strong = (alpha_s[1] / alpha_s[0]) ** 2
    assert values["MUR=2__MUF=1"] / prepared.info.cross_section_pb == pytest.approx(strong, rel=5e-3)
    band = prepared.variations.bands(prepared.info.weight_cross_sections_pb)["scale"]
    assert band == [values["MUR=2__MUF=2"], values["MUR=0.5__MUF=0.5"]]


def test_member_weights_scale_as_the_members_do(tmp_path):
    """Member n of the set is the central one times 1 + n / 20."""
    run = card(
        "sm", "p pbar", 13600, "p p > t tbar", pdf=str(write_set(tmp_path)), flavours=2, variations={"pdf": True}
    )
    weights = Setup(run).prepare().generator().generate(1, 100).weights
    assert weights == pytest.approx(np.tile([1, 1, 1.05**2, 1.1**2], (100, 1)))


@pytest.mark.parametrize(
    "error_type, level, members, down, up",
    [
        ("replicas", 68.27, [9, 10, 11], 1, 1),
        ("symmhessian", 68.27, [13, 6], 5, 5),
        ("hessian", 68.27, [13, 9, 14, 11], 1, 5),
        ("hessian", 90, [13, 7], 3 / 1.645, 3 / 1.645),
        ("symmhessian+as", 68.27, [13, 6, 50, 1], 5, 5),
    ],
)
def test_bands_follow_the_error_type(error_type, level, members, down, up):
    variations = WeightVariations(members=(None,) * (1 + len(members)), error_type=error_type, confidence_level=level)
    assert variations.bands([10, 10, *members])["pdf"] == pytest.approx([10 - down, 10 + up], rel=1e-3)


def test_a_set_without_members_is_refused():
    with pytest.raises(InputError, match=r"only member 0 .* is bundled"):
        Setup(card(*TOPS, variations={"pdf": True})).prepare()
