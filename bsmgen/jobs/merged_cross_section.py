"""The cross section of a run after its extra jets are merged with the shower, from a sample of trial events."""

import logging
import math
from collections import Counter
from dataclasses import replace

import numpy as np

from bsmgen.errors import InputError
from bsmgen.events.batch import FIRST_INCOMING, FIRST_OUTGOING
from bsmgen.inputs.settings.shower import Shower as ShowerSettings
from bsmgen.jobs.preparation import PreparedRun
from bsmgen.output.codes import PROTON
from bsmgen.output.extra_jets import ExtraJets
from bsmgen.output.run_info import RunInfo, SubprocessInfo
from bsmgen.shower.showering import Shower

_MOST_EXTRA_JETS = 2
_TRIAL_SEED = 2**63  # beyond any card's, so that the trials are independent of the run's events
_BATCH_EVENTS = 1000
_EVENTS_FOR_RESONANCES = 200
_NOTABLE_SHARE_FROM_RESONANCES = 0.05
_SHARE_ABOVE_BOUND = 2e-4  # of the cross section

log = logging.getLogger(__name__)


def after_merging(prepared: PreparedRun, shower: ShowerSettings) -> PreparedRun:
    """The run with the cross sections of its showered events, and the bound that unweights them."""
    info = prepared.info
    if info.merging_scale is None or info.merging_bound:
        return prepared
    lines = {part.line for part in info.subprocesses}
    if not ExtraJets(info).overlap and len(lines) < max(lines):
        log.warning("shower.merging_scale: the cuts leave no lines that differ by extra jets, so nothing is merged")
        return replace(prepared, info=replace(info, merging_scale=None))
    _check_lines(info)
    trials = replace(prepared, info=replace(info, seed=_TRIAL_SEED))
    _warn_of_jets_from_decays(trials)
    if shower == "none":
        log.info("the cross section is that before merging; a Les Houches file lists Pythia's settings in its header")
        return prepared
    log.info("merging %d trial events, to find the cross section after merging", shower.merging_trials)
    generator, pythia, parts = trials.generator(), Shower(trials.info, shower.settings), []
    for first in range(0, shower.merging_trials, _BATCH_EVENTS):
        batch = generator.generate(first + 1, min(_BATCH_EVENTS, shower.merging_trials - first))
        parts.append((batch.events["subprocess"], pythia.merging_weights(batch)[:, None] * batch.weights))
    subprocesses, weights = map(np.concatenate, zip(*parts, strict=True))
    if not weights[:, 0].any():
        raise InputError("shower.merging_scale: merging rejects every trial event; choose a higher scale")
    merged = _merged(info, subprocesses, weights)
    log.info("merging changes the cross section from %.4g to %.4g pb", info.cross_section_pb, merged.cross_section_pb)
    return replace(prepared, info=merged)


def _check_lines(info: RunInfo) -> None:
    if any(abs(pid) != PROTON for pid in info.beam_pids):
        raise InputError("shower.merging_scale: merging needs two beams of protons or antiprotons")
    jets = ExtraJets(info)
    if not jets.overlap:
        raise InputError(
            "shower.merging_scale: there is nothing to merge; it needs process lines that differ by extra jets, such "
            "as 'p p > t tbar' and 'p p > t tbar j'"
        )
    if jets.most > _MOST_EXTRA_JETS:
        raise InputError(f"shower.merging_scale: a line has {jets.most} extra jets, and {_MOST_EXTRA_JETS} is the most")
    if any(max(extra) - min(extra) >= len(extra) for extra in jets.cores.values()):
        raise InputError("shower.merging_scale: a line with two extra jets needs one with a single extra jet beside it")


def _warn_of_jets_from_decays(trials: PreparedRun) -> None:
    """A resonance's coloured products radiate in the lines with extra jets, and again in the shower of its decay."""
    info, batch = trials.info, trials.generator().generate(1, _EVENTS_FOR_RESONANCES)
    jets, from_resonance = ExtraJets(info), []
    for start, size, subprocess in batch.events[["start", "size", "subprocess"]].tolist():
        if jets.has_more(subprocess) and not jets.extra[subprocess]:
            record = batch.particles[start : start + size][FIRST_OUTGOING:]
            coloured = record[(record["colour"] != 0) | (record["anticolour"] != 0)]
            direct = record["pid"][record["parent"] == FIRST_INCOMING].tolist()
            indirect = Counter(info.subprocesses[subprocess].outgoing) - Counter(direct)
            from_resonance.append(any(pid in indirect for pid in coloured["pid"].tolist()))
    if sum(from_resonance) > _NOTABLE_SHARE_FROM_RESONANCES * len(from_resonance):
        log.warning(
            "shower.merging_scale: coloured particles of the process lines come from a resonance in %.0f%% of the "
            "events. The jets that they radiate are counted twice, so the merged cross section is too high. Write the "
            "decay as a chain, as in 'p p > Zp j, Zp > t tbar'",
            100 * np.mean(from_resonance),
        )


def _merged(info: RunInfo, subprocesses: np.ndarray, weights: np.ndarray) -> RunInfo:
    """`weights` has a row for each trial event and a column for each of the run's weights."""
    before = info.absolute_cross_section_pb if info.is_signed else info.cross_section_pb
    relative_error, nominal = info.error_pb / before, weights[:, 0]

    def estimate(values: np.ndarray) -> tuple[float, float]:
        mean = float(values.mean())
        return before * mean, before * math.hypot(values.std() / math.sqrt(len(values)), mean * relative_error)

    lines = np.array([part.line for part in info.subprocesses])
    by_line = {line: estimate(nominal * (lines[subprocesses] == line)) for line in set(lines.tolist())}
    sizes = {
        line: sum(abs(part.cross_section_pb) for part in info.subprocesses if part.line == line) for line in by_line
    }

    def merged_part(part: SubprocessInfo) -> SubprocessInfo:
        """The trials are too few to tell a line's subprocesses apart, so these keep their shares of it."""
        share, (value, error) = abs(part.cross_section_pb) / (sizes[part.line] or 1), by_line[part.line]
        return replace(part, cross_section_pb=share * value, error_pb=math.sqrt(share) * error)

    total, error = estimate(nominal)
    return replace(
        info,
        cross_section_pb=total,
        error_pb=error,
        absolute_cross_section_pb=estimate(abs(nominal))[0] if info.is_signed else 0.0,
        subprocesses=tuple(map(merged_part, info.subprocesses)),
        weight_cross_sections_pb=(total, *(estimate(column)[0] for column in weights.T[1:])),
        merging_bound=_bound(abs(nominal)),
    )


def _bound(weights: np.ndarray) -> float:
    """The least of the weights above which only a negligible share of the cross section lies."""
    falling = np.sort(weights)[::-1]
    excess = np.cumsum(falling) - falling * np.arange(1, len(falling) + 1)
    return float(falling[excess <= _SHARE_ABOVE_BOUND * falling.sum()][-1])
