import io
import re

import numpy as np
import pyhepmc
import pytest

from bsmgen.output.formats import FORMATS
from bsmgen.output.hepmc3 import HEPMC3, to_pyhepmc
from support.batches import (
    GLUINO_PAIR,
    MUON_PAIR,
    SEXTET,
    TOP_PAIR,
    file_text,
    make_batch,
    records,
    run_info,
    signed_run,
)

RUNS = {"protons": (run_info(), [TOP_PAIR, GLUINO_PAIR, SEXTET]), "radiating leptons": (run_info(True), [MUON_PAIR])}


def read(text):
    with pyhepmc.open(io.BytesIO(text)) as reader:
        events = list(reader)
    if text.startswith(b"HepMC::Version 2"):
        restore_flows(events, text)
    return events


def restore_flows(events, text):
    """pyhepmc drops the index that tells colour from anticolour in HepMC2, so take it from the text."""
    rows = [line.split() for line in text.decode().splitlines() if line.startswith("P ")]
    flows = {(int(row[2]), *map(float, row[3:7])): row[13:] for row in rows}
    for particle in (particle for event in events for particle in event.particles):
        pairs = flows[particle.pid, *particle.momentum]
        for index, tag in zip(pairs[::2], pairs[1::2], strict=True):
            particle.attributes[f"flow{index}"] = int(tag)


def attribute(owner, name, kind):
    if name not in owner.attributes:
        return 0
    value = owner.attributes[name]
    return value.astype(kind) if hasattr(value, "astype") else value


def long_attribute(run, name):
    parts = sum(key.startswith(name) for key in run.attributes)
    return "".join(attribute(run, f"{name}_{part}" if part > 1 else name, str) for part in range(1, parts + 1))


def rounded(*values):
    return tuple(float(f"{value:.11e}") for value in values)


def written_particle(record, i):
    """A particle with its whole ancestry, so that the order of particles does not matter."""
    row = record[i]
    parents = [] if row["parent"] < 0 else [2, 3] if row["parent"] == 2 else [row["parent"]]
    return (
        row[["pid", "status", "colour", "anticolour"]].item(),
        rounded(*row[["px", "py", "pz", "e", "mass"]].item()),
        rounded(*row[["x", "y", "z", "ct"]].item()),
        sorted(written_particle(record, parent) for parent in parents),
    )


def read_particle(particle):
    return (
        (particle.pid, particle.status, attribute(particle, "flow1", int), attribute(particle, "flow2", int)),
        (*particle.momentum, particle.generated_mass),
        tuple(particle.end_vertex.position) if particle.end_vertex else (0, 0, 0, 0),
        sorted(map(read_particle, particle.parents)),
    )


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("name", ["hepmc3", "hepmc2"])
def test_pyhepmc_reads_everything_back(name, run, capfd):
    info, processes = RUNS[run]
    batch = make_batch(info, processes, 9)
    text = file_text(FORMATS[name], batch, info)
    assert capfd.readouterr() == ("", "")
    for event, row, record, weights in zip(read(text), batch.events, records(batch), batch.weights, strict=True):
        assert event.event_number == row["number"]
        assert sorted(map(read_particle, event.particles)) == sorted(
            written_particle(record, i) for i in range(len(record))
        )
        assert [p.status for p in event.particles if not p.parents] == [4, 4]
        assert (event.momentum_unit, event.length_unit) == (pyhepmc.Units.GEV, pyhepmc.Units.MM)
        assert tuple(event.weights) == rounded(*weights)
        assert tuple(event.weight_names) == info.weight_names
        assert (event.cross_section.xsec(), event.cross_section.xsec_err()) == (7.5, 0.05)
        assert attribute(event, "signal_process_id", int) == info.subprocesses[row["subprocess"]].line
        couplings = [attribute(event, key, float) for key in ("alphaQCD", "alphaQED", "event_scale")]
        assert couplings == pytest.approx([row["alpha_s"], info.alpha_em, row["scale"]], rel=1e-6)
        if info.has_pdfs:
            pdf = event.pdf_info
            assert [pdf.parton_id1, pdf.parton_id2, pdf.pdf_id1, pdf.pdf_id2] == [*record["pid"][2:4], 247000, 247000]
            figures = [pdf.x1, pdf.x2, pdf.xf1, pdf.xf2, pdf.scale]
            assert figures == pytest.approx(row[["x1", "x2", "xf1", "xf2", "scale"]].item(), rel=1e-8)
        else:
            assert "GenPdfInfo" not in event.attributes


def test_pyhepmc_events_keep_the_order_and_each_weight_has_a_cross_section():
    info, processes = RUNS["protons"]
    batch = make_batch(info, processes, 3)
    for event, record in zip(to_pyhepmc(batch, info), records(batch), strict=True):
        assert np.array_equal(event.numpy.particles.pid, record["pid"])
        assert [event.cross_section.xsec(name) for name in info.weight_names] == [7.5, 8.5, 9.5]


@pytest.mark.parametrize(
    "card",
    ["  a\\|b\\\nE 1 2 3\nHepMC::Asciiv3-END_EVENT_LISTING\n\n\tχ \\", "😀\\\n" * 100_000],
    ids=["odd", "long"],
)
def test_the_card_comes_back_exactly(card):
    info = run_info(card=card)
    (event,) = read(file_text(HEPMC3, make_batch(info, [TOP_PAIR], 1), info))
    run = event.run_info
    assert long_attribute(run, "bsmgen_card") == card
    assert (attribute(run, "bsmgen_slha", str), attribute(run, "bsmgen_version", str)) == (info.slha, info.version)
    assert [(tool.name, tool.version) for tool in run.tools] == [("bsmgen", info.version)]


def test_no_line_of_the_header_misleads_delphes():
    """It reads 16,383 bytes as a line, and looks in every attribute for the names of those that it knows."""
    card = "# compiled for the event_scale alphaQCD GenPdfInfo\n" + "\\\nE" * 20_000
    info = run_info(card=card)
    lines = HEPMC3.header(info).splitlines()
    assert max(map(len, lines)) < 16_383
    assert not [line for line in lines if re.search(b"mpi|event_scale|alphaQCD|GenPdfInfo", line)]
    (event,) = read(file_text(HEPMC3, make_batch(info, [TOP_PAIR], 1), info))
    assert long_attribute(event.run_info, "bsmgen_card") == card


@pytest.mark.parametrize("name", ["hepmc3", "hepmc2"])
def test_signed_events_and_a_process_id_of_zero(name):
    info, batch = signed_run()
    events = read(file_text(FORMATS[name], batch, info))
    assert [event.weights[0] for event in events] == [1, -1, -1]
    assert [attribute(event, "signal_process_id", int) for event in events] == [0, 7, 0]
    assert (events[0].cross_section.xsec(), events[0].cross_section.xsec_err()) == (-2.5, 0.05)
