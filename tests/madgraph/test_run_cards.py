"""The beams, scales and cuts of a run card."""

import pytest

from bsmgen.errors import InputError

LIGHT = ["g", "d", "u", "s", "c", "d~", "u~", "s~", "c~"]


@pytest.fixture
def run(imported):
    """The card for a process and the keys of its run card. With `bare`, MadGraph's default cuts are off."""

    def run(process, bare=True, **keys):
        lines = "".join(f"set run_card {key} {value}\n" for key, value in keys.items())
        return imported(
            f"define j = {' '.join(LIGHT)}\ngenerate {process}\nlaunch\n{'set no_parton_cut' * bare}\n{lines}"
        )

    return run


def test_absent_keys_have_madgraphs_defaults_and_only_cuts_that_meet_a_particle_are_written(imported):
    card = imported("generate p p > e+ ve j", "4 = maxjetflavor\n1d5 = ptjmax\n1d2 = etal")
    assert card["cuts"] == {
        "jet": {"pt_min": 20, "eta_max": 5},
        "lepton": {"pt_min": 10},
        "jet lepton": {"delta_r_min": 0.4},
    }
    assert card["groups"]["jet"] == LIGHT


def test_maxjetflavor_says_whether_b_is_a_jet(run):
    card = run("p p > b b~", maxjetflavor=4, ptj=30, ptb=5)
    assert (card["cuts"], card["groups"]["bottom"]) == ({"bottom": {"pt_min": 5}}, ["b", "b~"])
    card = run("p p > b b~", maxjetflavor=5, ptj=30, ptb=5)
    assert card["cuts"] == {"jet": {"pt_min": 30}} and "b~" in card["groups"]["jet"]


def test_cuts_skip_decay_products_unless_cut_decays_but_those_on_the_event_never_do(run):
    process, keys = "p p > w+ j, w+ > e+ ve", {"maxjetflavor": 4, "ptj": 30, "ptl": 25, "misset": 40}
    card = run(process, **keys)
    assert (card["cuts"], card["filter"]) == ({"j": {"pt_min": 30}}, {"missing_pt_min": 40})
    card = run(process, **keys, cut_decays=".true.")
    assert card["filter"] == {"lepton": {"pt_min": 25}, "missing_pt_min": 40}
    assert run(process, maxjetflavor=4, xptj=50)["cuts"] == {"j": {"at_least": 1, "pt_min": 50}}
    assert run("p p > w+ j, w+ > j j", maxjetflavor=4, xptj=50)["filter"] == {"j": {"at_least": 1, "pt_min": 50}}
    assert "ta+" not in run("p p > ta+ e-, ta+ > vt~ w+", ptl=25)["groups"]["lepton"]
    assert "cuts" not in run("p p > ta+ ta-, ta+ > vt~ w+, ta- > vt w-", ptl=25)


def test_missing_pt_is_cut_only_where_there_are_neutrinos(run):
    assert "cuts" not in run("p p > xd xd~ a", misset=100)


def test_mmll_is_on_pairs_of_one_flavour_and_drll_on_all(run):
    card = run("p p > e+ e- mu+ mu-", drll=0.2, mmll=4, mmllmax=120)
    assert card["cuts"] == {
        "lepton lepton": {"delta_r_min": 0.2},
        "lepton_2 lepton": {"same_flavour_opposite_sign": True, "mass_min": 4, "mass_max": 120},
    }
    assert card["groups"]["lepton_2"] == ["lepton"]


def test_cuts_on_ordered_jets_and_for_vector_boson_fusion(run):
    cuts = run("p p > h 2j", maxjetflavor=4, ptj=20, xptj=50, ptj1min=60, ptj2max=90, deltaeta=2.5, htjmin=150)["cuts"]
    assert cuts == {
        "j": {"pt_min": 20},
        "j_2": {"at_least": 1, "pt_min": 60},
        "j_3": {"at_least": 1, "pt_max": 90},
        "ht_min": 150,
        "j j": {"delta_eta_min": 2.5, "opposite_hemispheres": True},
    }


def test_cuts_by_pdg_code(run):
    card = run("p p > t t~", pt_min_pdg="{6: 100}", mxx_min_pdg="{6:500}", mxx_only_part_antipart="{'default': True}")
    assert card["cuts"] == {"pdg6 pdg6": {"same_flavour_opposite_sign": True, "mass_min": 500}, "pdg6": {"pt_min": 100}}
    assert card["groups"]["pdg6"] == [6, -6]


def test_lines_with_more_jets_are_merged_and_one_multiplicity_is_cut_at_xqcut(run):
    card = run("p p > z\nadd process p p > z j", bare=False)
    assert card["shower"] == {"name": "pythia8", "merging_scale": 45} and "merging at 45 GeV" in card["notes"]
    assert [*card["cuts"].values()] == [{"eta_max": 5}]
    card = run("p p > z j j", maxjetflavor=4, ickkw=1, xqcut=10, drjj=0.4)
    assert card["cuts"] == {"j": {"pt_min": 10}, "j j": {"mass_min": 10}} and "shower" not in card


def test_lepton_beams_come_from_the_process(run):
    assert run("mu+ mu- > z h", polbeam2=-80)["beams"] == {
        "particles": ["mu+", "mu-"],
        "energy": 1000,
        "polarisation": [0, -0.8],
    }
    assert run("e- p > e- j")["beams"] == {"particles": ["e-", "p"], "energy": [1000, 6500], "ordered": True}
    assert run("e+ e- > z h", lpp1=-3, lpp2=3, pdlabel="isronlyll")["beams"]["isr"]
    assert run("p p > t t~", lpp2=-1)["beams"]["particles"] == ["p", "pbar"]


@pytest.mark.parametrize(
    ("keys", "scale", "note"),
    [
        ({"fixed_scale": 500}, 500, ""),
        ({"fixed_fac_scale": True}, 91.188, "one scale"),
        ({"dynamical_scale_choice": 4}, "sqrt_s_hat", ""),
        ({"dynamical_scale_choice": 3, "scalefact": 0.5}, "half_ht", "not multiplied by 0.5"),
    ],
)
def test_scales(run, keys, scale, note):
    card = run("p p > t t~", **keys)
    assert card["scale"] == scale and note in card["notes"] and bool(note) == bool(card["notes"])


def test_a_pdf_that_is_not_installed_is_named_with_the_way_round(run):
    card = run("p p > t t~", pdlabel="'lhapdf'", lhaid=999999)
    assert card["beams"]["pdf"] == 999999 and "--set beams.pdf=NNPDF23_lo_as_0130_qed" in card["notes"]
    assert "not installed" not in run("p p > t t~", pdlabel="lhapdf", lhaid=247000)["notes"]
    card = run("p p > t t~", pdlabel="lhapdf", lhaid="$DEFAULT_PDF_SETS")
    assert "pdf" not in card["beams"] and "placeholder" in card["notes"]


@pytest.mark.parametrize(
    ("process", "keys", "message"),
    [
        ("a a > w+ w-", {"lpp1": 2}, "lpp1: .*photons"),
        ("p p > z", {"nb_proton1": 82}, "nb_proton1: .*ions"),
        ("l+ l- > z", {}, "a beam without a PDF is one particle"),
        ("p p > j j", {"mmjj": 100, "mmjjmax": 80}, "mmjjmax: .*not above the minimum"),
        ("p p > j j j", {"ht2min": 100}, "ht2min: .*only the hardest"),
        ("p p > j j", {"custom_fcts": "cuts.f"}, "custom_fcts: .*Fortran"),
        ("p p > z{0} z", {"me_frame": "[3,4]"}, "me_frame: "),
        ("p p > z", {"cut_decays": "perhaps", "ebeam1": "EBEAM"}, "file0:6: ebeam1: 'EBEAM' is not a number"),
    ],
)
def test_what_cannot_be_honoured_is_refused_with_its_key(run, process, keys, message):
    with pytest.raises(InputError, match=message):
        run(process, **keys)
