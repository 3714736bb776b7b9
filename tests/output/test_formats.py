import subprocess
from dataclasses import replace

import numpy as np
import pyhepmc
import pytest

from bsmgen.errors import InputError
from bsmgen.events.batch import EventBatch
from bsmgen.output.compression import GZIP, PLAIN, ZSTD, compression_for, read_blocks
from bsmgen.output.formats import FORMATS, format_for
from bsmgen.output.run_info import RunInfo, SubprocessInfo
from support.batches import GLUINO_PAIR, SEXTET, TOP_PAIR, file_text, make_batch, run_info

INFO = run_info(card="E 1 2 3\n<event>\nE \n</LesHouchesEvents>\nHepMC::Asciiv3-END_EVENT_LISTING\n\nχ")
BATCH = make_batch(INFO, [TOP_PAIR, GLUINO_PAIR, SEXTET], 10)

TEXT_FORMATS = [known for known in FORMATS.values() if known.pack is None]
every_format = pytest.mark.parametrize("form", TEXT_FORMATS, ids=lambda known: known.name)


def part(start, end):
    return EventBatch(BATCH.events[start:end], BATCH.particles, BATCH.weights[start:end])


def chunks(form):
    events = [form.events(part(*span), INFO) for span in ((0, 1), (1, 1), (1, 7), (7, 10))]
    return [form.header(INFO), *events, form.footer]


@every_format
def test_the_text_does_not_depend_on_the_chunks(form):
    assert b"".join(chunks(form)) == file_text(form, BATCH, INFO)


@every_format
@pytest.mark.parametrize("size", [1, 7, 3000, 10**6])
def test_split(form, size):
    text = file_text(form, BATCH, INFO)
    header, *middle, footer = form.split((text[i : i + size] for i in range(0, len(text), size)), "file")
    assert (header, footer) == (("header", form.header(INFO), 0), ("footer", form.footer, 0))
    done = 0
    for piece in middle:
        assert (piece.kind, piece.text) == ("events", bytes(form.events(part(done, done + piece.events), INFO)))
        done += piece.events
    assert done == len(BATCH)


@every_format
def test_split_of_empty_cut_and_joined_files(form):
    assert [piece.kind for piece in form.split([form.header(INFO), form.footer], "file")] == ["header", "footer"]
    text = file_text(form, BATCH, INFO)
    for end in (0, 100, len(text) // 2, -len(form.footer), -3):
        with pytest.raises(InputError, match="file: cut short"):
            list(form.split([text[:end]], "file"))
    with pytest.raises(InputError, match="joined"):
        list(form.split([text, text], "file"))


@pytest.mark.parametrize("name", ["hepmc3", "hepmc2", "lhe"])
def test_the_widest_event_fits_its_buffer(name):
    info = replace(INFO, subprocesses=(SubprocessInfo("a", 1, 0, 2**31 - 1),) * 3, alpha_em=-1.23456789012e-123)
    events, particles = BATCH.events.copy(), BATCH.particles.copy()
    for array in (events, particles):
        for field in array.dtype.names:
            if array.dtype[field].kind == "f":
                array[field] = info.alpha_em
            elif field not in ("start", "size", "subprocess", "parent"):
                array[field] = -(2**31)
    text = FORMATS[name].events(EventBatch(events, particles, np.full_like(BATCH.weights, info.alpha_em)), info)
    assert len(text) < len(text.obj.base)


def test_a_batch_of_another_run_is_refused():
    with pytest.raises(ValueError, match="weights"):
        FORMATS["lhe"].events(BATCH, run_info(variations=()))
    with pytest.raises(ValueError, match="subprocess"):
        FORMATS["lhe"].events(BATCH, replace(INFO, subprocesses=INFO.subprocesses[:2]))


@pytest.mark.parametrize("suffix", ["", ".gz", ".zst"])
def test_chunks_compressed_apart_make_one_file(tmp_path, suffix):
    path, form = tmp_path / f"events.hepmc{suffix}", FORMATS["hepmc3"]
    path.write_bytes(b"".join(map(compression_for(path).compress, chunks(form))))
    text = file_text(form, BATCH, INFO)
    assert b"".join(read_blocks(path)) == text
    with pyhepmc.open(path) as reader:
        assert [event.event_number for event in reader] == list(range(1, 11))
    if suffix == ".gz":
        assert subprocess.run(["gzip", "-dc", path], capture_output=True, check=True).stdout == text
        assert path.read_bytes()[3:8] == bytes(5)  # no name and no date


@pytest.mark.parametrize("kind", [GZIP, ZSTD], ids=["gzip", "zstd"])
def test_damaged_compression_is_reported(tmp_path, kind):
    path, form = tmp_path / "events", FORMATS["lhe"]
    whole = b"".join(map(kind.compress, chunks(form)))
    middle = len(whole) // 2
    for data in (whole[:middle], whole[:middle] + bytes(20) + whole[middle + 20 :]):
        path.write_bytes(data)
        with pytest.raises(InputError, match="cut short"):
            list(form.split(read_blocks(path), "events"))


def test_choice_by_name_or_suffix():
    paths = ["a.lhe.hepmc", "A.LHE.GZ", "a.hepmc2.zst", "a.hepmc3"]
    assert [format_for(path).name for path in paths] == ["hepmc3", "lhe", "hepmc2", "hepmc3"]
    assert [compression_for(path) for path in paths] == [PLAIN, GZIP, ZSTD, PLAIN]
    assert format_for("a.hepmc", "HepMC2").name == "hepmc2"
    with pytest.raises(InputError, match=r"a\.lhe\.bz2: the name gives no format"):
        format_for("a.lhe.bz2")
    with pytest.raises(InputError, match="did you mean 'lhe'"):
        format_for("-", "lhef")


def test_run_info_survives_json():
    assert RunInfo.from_json(INFO.to_json()) == INFO
    for text in ("{", "[]", '{"format": 1}', '{"format": 2}'):
        with pytest.raises(InputError, match=r"^file: "):
            RunInfo.from_json(text, "file")


@pytest.mark.parametrize("names", [("a b",), ("Default",), ("",)])
def test_weight_names_that_readers_would_choke_on_are_refused(names):
    with pytest.raises(ValueError, match="name"):
        run_info(variations=names)
