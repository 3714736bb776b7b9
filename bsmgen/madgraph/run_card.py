"""MadGraph's run card: its keys, their defaults in MadGraph5_aMC@NLO 3.5, and the values that a user gave."""

from bsmgen.madgraph.lines import Line, boolean, number

SINGLE_CLASSES = "jbal"  # jets, b quarks, photons and charged leptons
PAIR_CLASSES = ("jj", "bb", "ll", "aa", "bj", "aj", "jl", "ab", "bl", "al")

_LOWER_LIMITS = [
    *(key for c in SINGLE_CLASSES for key in (f"pt{c}", f"e{c}", f"eta{c}min", f"xpt{c}", f"mm{c}{c}")),
    *(f"dr{pair}" for pair in PAIR_CLASSES),
    *(f"pt{c}{n}min" for c in "jl" for n in "1234"),
    *(f"ht{n}min" for n in "j234"),
    *["misset", "mmnl", "ptllmin", "ihtmin", "ptheavy", "ptgmin", "xetamin", "deltaeta", "dsqrt_shat", "xqcut"],
]
_UPPER_LIMITS = [
    *(key for c in SINGLE_CLASSES for key in (f"pt{c}max", f"e{c}max", f"eta{c}", f"mm{c}{c}max")),
    *(f"dr{pair}max" for pair in PAIR_CLASSES),
    *(f"pt{c}{n}max" for c in "jl" for n in "1234"),
    *(f"ht{n}max" for n in "j234"),
    *["missetmax", "mmnlmax", "ptllmax", "ihtmax", "ktdurham", "ptlund"],
]
PDG_CUTS = [f"{quantity}_{end}_pdg" for quantity in ("pt", "e", "eta") for end in ("min", "max")]
NO_CUTS = {
    **dict.fromkeys(_LOWER_LIMITS, "0"),
    **dict.fromkeys(_UPPER_LIMITS, "-1"),
    **dict.fromkeys([*PDG_CUTS, "mxx_min_pdg"], "{}"),
}
DEFAULTS = NO_CUTS | {
    **{"ptj": "20", "pta": "10", "ptl": "10", "etaj": "5", "etaa": "2.5", "etal": "2.5"},
    **{f"dr{pair}": "0.4" for pair in ("jj", "ll", "aa", "aj", "jl", "al")},
    **{"cut_decays": "False", "cutuse": "0", "r0gamma": "0.4", "maxjetflavor": "4", "bwcutoff": "15"},
    **{"mxx_only_part_antipart": "{'default': False}", "ickkw": "0", "auto_ptj_mjj": "True"},
    **{"nevents": "10000", "iseed": "0", "pdlabel": "nn23lo1", "lhaid": "230000", "use_syst": "False"},
    **{"fixed_ren_scale": "False", "fixed_fac_scale": "False", "dynamical_scale_choice": "-1", "scalefact": "1"},
    **{"scale": "91.188", "bias_module": "None", "custom_fcts": "", "me_frame": "1,2", "boost_event": "False"},
    **{
        f"{key}{beam}": value
        for beam in "12"
        for key, value in {
            **{"lpp": "1", "ebeam": "6500", "polbeam": "0", "nb_proton": "1", "nb_neutron": "0"},
            **{"pdlabel": "nn23lo1", "fixed_fac_scale": "False", "dsqrt_q2fact": "91.188"},
        }.items()
    },
}
# Keys that steer MadGraph's integration and files, or that only refine a setting which is named when it is on.
WITHOUT_EFFECT = frozenset(
    """
    run_tag gridpack gridrun gseed python_seed bypass_check keep_log lhe_version event_norm time_of_flight clusinfo
    nhel sde_strategy job_strategy hard_survey survey_splitting survey_nchannel_per_job refine_evt_by_job
    second_refine_treshold tmin_for_channel small_width_treatment mc_grouped_subproc fixed_couplings vector_size
    nb_warp hel_recycling hel_filtering hel_splitamp hel_zeroamp limhel global_flag aloha_flag matrix_flag
    allow_overshoot_events highestmult ktscheme alpsfact chcluster pdfwgt asrwgtflavor dparameter d xmtcentral
    issgridfile pdgs_for_merging_cut xn epsgamma isoem ptonium etaonium bias_parameters mass_ion1 mass_ion2 ievo_eva
    fixed_extra_scale mue_ref_fixed mue_over_ref systematics_program systematics_arguments sys_scalefact sys_alpsfact
    sys_matchscale sys_pdf sys_scalecorrelation reweight_pdf pdf_set_min pdf_set_max
    """.split()  # noqa: SIM905
)
NLO_KEYS = ("req_acc", "req_acc_fo", "parton_shower", "jetalgo")


def is_run_card_key(key: str) -> bool:
    return key in DEFAULTS or key in WITHOUT_EFFECT


class RunCard:
    """A key that is not given has its default. `unknown` has the lines whose key MadGraph does not know either."""

    def __init__(self) -> None:
        self.given: dict[str, Line] = {}
        self.unknown: list[Line] = []
        self.defaults = dict(DEFAULTS)

    def read(self, lines: list[Line]) -> None:
        """Take the lines `value = key ! comment` of a file."""
        for line in lines:
            value, equals, key = line.text.partition("#")[0].partition("!")[0].rpartition("=")
            key = key.strip().lower()
            if key in NLO_KEYS:
                raise line.error("this run card is for next-to-leading order, but bsmgen computes tree diagrams only")
            if equals and is_run_card_key(key):
                self.given[key] = Line(value.strip(), line.where)
            elif equals:
                self.unknown.append(Line(key, line.where))

    def __getitem__(self, key: str) -> Line:
        """The value, with a place that names the key."""
        if key in self.given:
            return Line(self.given[key].text, f"{self.given[key].where}: {key}")
        return Line(self.defaults[key], f"{key}, at its default")

    def number(self, key: str) -> float:
        return number(self[key])

    def flag(self, key: str) -> bool:
        return boolean(self[key])

    def word(self, key: str) -> str:
        return self[key].text.strip("'\" ").lower()
