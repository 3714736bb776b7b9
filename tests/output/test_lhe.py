import re
from xml.etree import ElementTree

import pylhe
import pytest

from bsmgen.output.compression import compression_for
from bsmgen.output.lhe import LHE
from support.batches import (
    GLUINO_PAIR,
    MUON_PAIR,
    SEXTET,
    TOP_PAIR,
    VARIATIONS,
    file_text,
    make_batch,
    records,
    run_info,
    signed_run,
)

ODD_CARD = "# </header> <init>\n<event>\n<slha>\nBLOCK MASS\n 9000006 1\n</slha> ]]> <!-- &amp; 'χ' \"\n"
RUNS = {
    "protons": (run_info(card=ODD_CARD), [TOP_PAIR, GLUINO_PAIR, SEXTET]),
    "radiating leptons": (run_info(True, ()), [MUON_PAIR]),
}


def write(path, info, batch):
    compress = compression_for(path).compress
    path.write_bytes(b"".join(map(compress, [LHE.header(info), LHE.events(batch, info), LHE.footer])))
    return str(path)


@pytest.mark.parametrize("suffix", [".lhe", ".lhe.gz"])
@pytest.mark.parametrize("run", RUNS)
def test_pylhe_reads_everything_back(tmp_path, run, suffix):
    info, processes = RUNS[run]
    batch = make_batch(info, processes, 6)
    file = pylhe.LHEFile.fromfile(write(tmp_path / f"events{suffix}", info, batch))
    init = file.init.initInfo
    assert ((init.beamA, init.beamB), (init.energyA, init.energyB)) == (info.beam_pids, info.beam_energies)
    assert (init.PDFsetA, init.PDFsetB, init.weightingStrategy) == (info.pdf_id, info.pdf_id, 3)
    assert [(p.procId, p.xSection, p.error) for p in file.init.procInfo] == [(1, 5, 0.05), (3, 2.5, 0.01)]
    for event, row, record, weights in zip(file.events, batch.events, records(batch), batch.weights, strict=True):
        head, listed = event.eventinfo, record[2:][record["pid"][2:] != 22]
        assert (head.nparticles, head.pid, head.weight) == (len(listed), info.subprocesses[row["subprocess"]].line, 1)
        scale = row["scale"] if info.has_pdfs else processes[0].energy
        assert (head.scale, head.aqed, head.aqcd) == pytest.approx((scale, info.alpha_em, row["alpha_s"]))
        assert event.weights == pytest.approx({str(n): weight for n, weight in enumerate(weights[1:], 1)}, rel=1e-11)
        for p, source in zip(event.particles, listed, strict=True):
            assert (p.id, p.color1, p.color2, p.spin) == source[["pid", "colour", "anticolour", "helicity"]].item()
            figures = source[["px", "py", "pz", "e", "mass", "lifetime"]].item()
            assert (p.px, p.py, p.pz, p.e, p.m, p.lifetime) == pytest.approx(figures, rel=1e-11)
            assert p.status == {21: -1, 1: 1, 22: 2, 2: 2}[source["status"]]
            parent = source["parent"]
            assert (p.mother1, p.mother2) == {0: (0, 0), 1: (0, 0), 2: (1, 2)}.get(parent, (parent - 1, parent - 1))


def test_users_text_stays_text():
    info = run_info(card=ODD_CARD + "\0\r\udcff", slha="BLOCK A # <b> & </slha>\n")
    root = ElementTree.fromstring(file_text(LHE, make_batch(info, [TOP_PAIR], 2), info))
    assert [child.tag for child in root] == ["header", "init", "event", "event"]
    assert root.find("header/bsmgen").text == f"\n{ODD_CARD}\\x00\\r\\udcff\n"
    assert root.find("header/slha").text == f"\n{info.slha}\n"


@pytest.mark.parametrize(
    ("run", "suffix"), [("protons", ".lhe"), ("protons", ".lhe.gz"), ("radiating leptons", ".lhe")]
)
def test_pythia_showers_every_event(tmp_path, run, suffix):
    pythia = pytest.importorskip("pythia8mc").Pythia("", False)
    info, processes = RUNS[run]
    batch = make_batch(info, processes, 12)
    path = write(tmp_path / f"events{suffix}", info, batch)
    for setting in ("Print:quiet = on", "Beams:frameType = 4", f"Beams:LHEF = {path}", "PartonLevel:MPI = off"):
        assert pythia.readString(setting)
    assert pythia.init()
    assert pythia.particleData.m0(9000006) == 900
    for record, weights in zip(records(batch), batch.weights, strict=True):
        assert pythia.next()
        shown = [pythia.process[i] for i in range(3, pythia.process.size())]
        listed = record[2:][record["pid"][2:] != 22]
        assert sorted(p.id() for p in shown) == sorted(listed["pid"])
        assert sorted(p.tau() for p in shown if p.id() == 1000015) == sorted(
            listed["lifetime"][listed["pid"] == 1000015]
        )
        assert sorted(p.pol() for p in shown) == sorted(listed["helicity"])
        if len(weights) > 1:
            assert [pythia.infoPython().getWeightsDetailedValue(name) for name in "12"] == pytest.approx(weights[1:])
    assert not pythia.next()
    assert pythia.infoPython().atEndOfFile()


def test_signed_events_and_process_ids(tmp_path):
    file = pylhe.LHEFile.fromfile(write(tmp_path / "a.lhe", *signed_run()))
    assert file.init.initInfo.weightingStrategy == -3
    assert [(p.procId, p.xSection) for p in file.init.procInfo] == [(0, 0), (7, -2.5)]
    assert [(event.eventinfo.pid, event.eventinfo.weight) for event in file.events] == [(0, 1), (7, -1), (0, -1)]


def test_readers_of_lines_find_the_weights_and_the_cross_section():
    names = (*VARIATIONS, *(f"point{n}" for n in range(1100)))
    info = run_info(variations=names)
    batch = make_batch(info, [TOP_PAIR], 1)
    text = file_text(LHE, batch, info).decode()
    # Herwig splits both tags at spaces, and names a weight by the text of the first.
    declared = {line.split()[1]: line.split()[-2] for line in text.splitlines() if line.startswith("<weight ")}
    values = {line.split()[1]: float(line.split()[2]) for line in text.splitlines() if line.startswith("<wgt ")}
    assert [declared[key] for key in values] == list(names)
    assert list(values.values()) == pytest.approx(batch.weights[0, 1:])
    # Delphes and MadAnalysis read the ids as whole numbers, of which Pythia relabels some.
    assert not {int(key.split('"')[1]) for key in values} & set(range(1001, 1010))
    # CMSSW
    assert re.search(r'combine="\w+" name="scale_variation">\n<weight id="1"> muR=0.5 muF=2 ', text)
    assert re.search(r'combine="\w+" name="PDF_variation">\n<weight id="2"> PDF=247001 ', text)
    assert re.search(r'<xsecinfo .*totxsec="7.5"', text)


@pytest.mark.parametrize("named", [False, True])
def test_weights_of_a_pdf_alone_with_either_kind_of_id(tmp_path, named):
    info = run_info(variations=VARIATIONS[1:], names_as_weight_ids=named)
    (event,) = pylhe.LHEFile.fromfile(write(tmp_path / "a.lhe", info, make_batch(info, [TOP_PAIR], 1))).events
    assert list(event.weights) == [VARIATIONS[1] if named else "1"]
