"""From the tables of layout 1 to today's.

The hard processes were the first programs and layouts. The run keeps its scale, its cuts and its line shapes, which
had no rates that depend on the mass.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from bsmgen.compiled.records import table
from bsmgen.decays.line_shapes import window_ends
from bsmgen.events import tables as cascade
from bsmgen.events.assembly import line_shape_nodes
from bsmgen.events.generator import EventTables
from bsmgen.inputs.settings.cuts import ParticleCut
from bsmgen.jobs.stored_tables import restore, with_fields
from bsmgen.jobs.version_one.amplitudes import amplitude_tables
from bsmgen.output.run_info import RunInfo
from bsmgen.pdf.interpolation import PdfGrid
from bsmgen.phase_space.decay_trees import CHANNEL, PART, TREE, VETO, ChannelTables
from bsmgen.production.cuts import CUT_ON, EVENT_CUT, PAIR_CUT, PARTICLE_CUT, CutTables
from bsmgen.production.pairs import tables as pairs
from bsmgen.production.pairs.envelopes import blank_squares
from bsmgen.production.tables import BEAM, RADIATING
from bsmgen.sampling.grid import Regions

Arrays = Mapping[str, np.ndarray]


def migrate(described: Mapping[str, Any], arrays: Arrays, info: RunInfo) -> tuple[EventTables, RunInfo]:
    """The tables that a file of layout 1 has `described`, and its description with what that did not yet say."""
    old_amplitudes, old_scattering, old_channels, old_cascade = (
        {name: restore(np.ndarray, entry, arrays) for name, entry in described[part].items() if name != "pdf"}
        for part in ("amplitudes", "scattering", "channels", "cascade")
    )
    amplitudes = amplitude_tables(old_amplitudes)
    scattering = _scattering(old_scattering, restore(PdfGrid, described["scattering"]["pdf"], arrays))
    settings, count = old_cascade["settings"], len(scattering.subprocesses)
    species = _species(old_cascade["species"], settings[0], scattering.subprocesses)
    outcomes, members = _outcomes(old_cascade, species, scattering.subprocesses)
    hard = pairs.PairTables(
        amplitudes=amplitudes,
        scattering=scattering,
        regions=restore(Regions, described["scattering_regions"], arrays),
        envelopes=_envelopes(restore(np.ndarray, described["envelopes"], arrays)),
        outcomes=outcomes,
        members=members,
        tags=old_cascade["tags"],
        varies_scale=bool(settings["varies_scale"][0]),
    )
    beams = _kept(cascade.BEAM_PARTICLE, old_cascade["beams"])
    beams["radiates"] = scattering.beams["structure"] == RADIATING
    kinds = {"channels": CHANNEL, "trees": TREE, "parts": PART, "vetoes": VETO}
    cascades = cascade.CascadeTables(
        extent=_kept(cascade.EXTENT, settings),
        beams=beams,
        cuts=_cuts(scattering.collider[0]),
        species=species,
        nodes=line_shape_nodes(species, settings["window"][0]),
        rates=np.ones((1, cascade.CELLS + 1)),
        options=old_cascade["options"] - count,
        cumulative=old_cascade["cumulative"],
        layouts=_kept(cascade.LAYOUT, old_cascade["layouts"][count:]),
        rows=_kept(cascade.ROW, old_cascade["rows"]),
        tags=old_cascade["tags"],
        amplitudes=amplitudes,
        channels=ChannelTables(**{name: _kept(kind, old_channels[name]) for name, kind in kinds.items()}),
        regions=restore(Regions, described["channel_regions"], arrays),
    )
    radiates, leaves_taus = bool(beams["radiates"].any()), bool(species["shows_helicity"].any())
    return EventTables(hard, cascades), replace(info, beams_radiate=radiates, leaves_taus=leaves_taus)


def _kept(kind: np.dtype, old: np.ndarray) -> np.ndarray:
    """Records of this kind with those of the old fields that it still has."""
    return with_fields(kind, old[[name for name in old.dtype.names or () if name in (kind.names or ())]])


def _scattering(old: Arrays, pdf: PdfGrid) -> pairs.ScatteringTables:
    subprocesses = _kept(pairs.SUBPROCESS, old["subprocesses"])
    subprocesses["program"] = np.arange(len(subprocesses))
    subprocesses["scale_choice"] = old["collider"]["scale_choice"]
    return pairs.ScatteringTables(
        collider=_kept(pairs.COLLIDER, old["collider"]),
        beams=_kept(BEAM, old["beams"]),
        subprocesses=subprocesses,
        intervals=_kept(pairs.INTERVAL, old["intervals"]),
        alpha_s=old["alpha_s"],
        pdf=pdf,
    )


def _envelopes(old: np.ndarray) -> pairs.Squares:
    """The old ones were [interval, cell, cell], all of one size."""
    return blank_squares(np.full(len(old), old.shape[1]))._replace(values=old.ravel())


def _species(old: np.ndarray, settings: np.void, subprocesses: np.ndarray) -> np.ndarray:
    """The old species, followed by the incoming particles that were not among them."""
    incoming = np.setdiff1d([subprocesses["a"], subprocesses["b"]], old["pid"])
    species = np.zeros(len(old) + len(incoming), cascade.SPECIES)
    species[: len(old)], species["pid"][len(old) :] = _kept(cascade.SPECIES, old), incoming
    shows_spin = (species["first"] < species["end"]) | species["shows_helicity"]
    species["is_analysed"] = settings["spin_correlations"] & shows_spin & (species["states"] > 1)
    species["least"] = [own["mass"] + window_ends(own["mass"], own["width"], settings["window"])[0] for own in species]
    return species


def _outcomes(old: Arrays, species: np.ndarray, subprocesses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outcomes and their members. The old layouts had the same tags, and no rows for the incoming particles."""
    kind_of = {pid: kind for kind, pid in enumerate(species["pid"].tolist())}
    outcomes, members = _kept(pairs.OUTCOME, old["layouts"][: len(subprocesses)]), list[dict[str, Any]]()
    for outcome, subprocess in zip(outcomes, subprocesses, strict=True):
        rows = old["rows"][outcome["first"] : outcome["end"]]
        outcome["first"], outcome["end"] = len(members), len(members) + 2 + len(rows)
        incoming = [(kind_of[subprocess[side]], 0) for side in "ab"]
        for kind, leg in incoming + rows[["species", "leg"]].tolist():
            is_analysed = leg > 0 and species["is_analysed"][kind]
            members.append({"kind": kind, "states": species["states"][kind], "is_analysed": is_analysed})
    return outcomes, table(pairs.MEMBER, members)


def _cuts(collider: np.void) -> CutTables:
    cut = ParticleCut((), pt_min=collider["pt_min"], eta_max=collider["eta_max"])
    rows = [vars(cut) | {"classes": CUT_ON}] if cut.pt_min or cut.eta_max < inf else []
    return CutTables(table(PARTICLE_CUT, rows), table(PAIR_CUT, []), table(EVENT_CUT, []))
