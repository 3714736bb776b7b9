import gzip
import logging
import os
import pickle
import threading
from itertools import islice

import pyhepmc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bsmgen
from bsmgen.jobs.chunks import CHUNK_EVENTS, Encoder, Job, chunk_ranges, in_this_thread, in_threads
from bsmgen.jobs.shards import Shard
from bsmgen.jobs.summary import overweight_entries, warn_of_overweights
from bsmgen.output.compression import GZIP, PLAIN
from support.runs import names_in, summary_of, top_prepared, top_run


def test_pyhepmc_reads_the_file_and_agrees_with_the_summary(tmp_path):
    path = tmp_path / "a.hepmc"
    summary = bsmgen.run(top_run(path, 1200))
    assert names_in(tmp_path) == ["a.hepmc", "a.hepmc.json"]
    assert summary == summary_of(path)
    assert (summary["events"], summary["file"]["bytes"]) == (1200, path.stat().st_size)
    with pyhepmc.open(path) as file:
        events = list(file)
    assert [event.event_number for event in events] == list(range(1, 1201))
    for event in events[::50]:
        assert sum(not particle.parents for particle in event.particles) == 2
        assert event.run_info.weight_names == summary["weight_names"]
        assert event.cross_section.xsec() == pytest.approx(summary["cross_section_pb"], rel=1e-10)


@pytest.mark.parametrize("suffix", [".hepmc", ".lhe.gz", ".hepmc.zst"])
def test_the_bytes_do_not_depend_on_the_number_of_jobs(tmp_path, suffix):
    one, three = tmp_path / f"one{suffix}", tmp_path / f"three{suffix}"
    assert bsmgen.run(top_run(one, 11_500)) == bsmgen.run(top_run(three, 11_500), jobs=3)
    assert one.read_bytes() == three.read_bytes()


def test_compression_changes_no_text(tmp_path):
    for name in ("a.lhe", "a.lhe.gz"):
        bsmgen.run(top_run(tmp_path / name))
    assert gzip.decompress((tmp_path / "a.lhe.gz").read_bytes()) == (tmp_path / "a.lhe").read_bytes()


def test_neighbouring_seeds_and_shards_share_no_event(tmp_path):
    seen = []
    for seed, index in [(1, 1), (1, 2), (2, 1), (2, 2)]:
        path = tmp_path / f"{seed}-{index}.lhe"
        bsmgen.run(top_run(path, 2000, seed), shard=(index, 2))
        seen += path.read_text().split("<event>")[1:-1]
    assert len(set(seen)) == len(seen) == 4 * 999


def test_threads_work_only_a_little_ahead():
    taken = []

    def endless():
        while True:
            taken.append(None)
            yield range(1, 2)

    chunks = in_threads(2, Job(top_prepared(), "lhe", PLAIN), endless())
    assert len(list(islice(chunks, 5))) == 5
    chunks.close()
    assert len(taken) < 15


def test_a_job_can_be_sent_to_another_process():
    job = Job(top_prepared(), "hepmc3", GZIP)
    assert Encoder(pickle.loads(pickle.dumps(job)))(range(5, 50)) == Encoder(job)(range(5, 50))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(1, 9), st.integers(0, 5000))
def test_shards_and_chunks_cover_each_event_once(count, extra):
    events = count + extra
    chunks = [part for index in range(1, count + 1) for part in chunk_ranges(Shard(index, count).numbers(events))]
    assert [number for part in chunks for number in part] == list(range(1, events + 1))
    assert all((part[0] - 1) // CHUNK_EVENTS == (part[-1] - 1) // CHUNK_EVENTS for part in chunks)


def test_a_back_end_that_loses_a_chunk_leaves_no_whole_file(tmp_path):
    def lossy(job, ranges):
        return in_this_thread(job, list(ranges)[:-1])

    with pytest.raises(bsmgen.BsmgenError, match="back end"):
        bsmgen.run(top_run(tmp_path / "a.lhe"), backend=lossy)
    assert names_in(tmp_path) == ["a.lhe.part", "a.lhe.part.json"]


def test_a_file_is_overwritten_only_by_force_and_only_when_the_new_one_is_whole(tmp_path):
    path = tmp_path / "a.lhe"
    path.write_text("precious")
    with pytest.raises(bsmgen.InputError, match="--force"):
        bsmgen.run(top_run(path))
    seen = set()
    bsmgen.run(top_run(path), force=True, progress=lambda done, total: seen.add(path.read_text()))
    assert seen == {"precious"}
    assert path.read_text().count("<event>") == 2500


def test_a_json_file_that_is_not_a_summary_is_kept(tmp_path):
    path = tmp_path / "a.lhe"
    bsmgen.run(top_run(path, 5))
    path.unlink()
    bsmgen.run(top_run(path, 5))
    path.unlink()
    (tmp_path / "a.lhe.json").write_text('{"mine": 1}')
    with pytest.raises(bsmgen.InputError, match=r"a\.lhe\.json: exists"):
        bsmgen.run(top_run(path, 5))


def test_a_second_run_on_the_same_output_is_refused_and_does_no_harm(tmp_path):
    def intrude(done, total):
        with pytest.raises(bsmgen.InputError, match="another run is writing"):
            bsmgen.run(top_run(tmp_path / "a.lhe", seed=2), force=True)

    bsmgen.run(top_run(tmp_path / "a.lhe"), progress=intrude)
    bsmgen.run(top_run(tmp_path / "b.lhe"))
    assert (tmp_path / "a.lhe").read_bytes() == (tmp_path / "b.lhe").read_bytes()


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "disk").mkdir()
    link = tmp_path / "a.lhe"
    link.symlink_to("disk/big.lhe")
    bsmgen.run(top_run(link, 5))
    assert link.is_symlink()
    assert names_in(tmp_path / "disk") == ["big.lhe"]


def test_a_fifo_is_written_in_place(tmp_path):
    fifo, received = tmp_path / "pipe.hepmc", []
    os.mkfifo(fifo)
    reader = threading.Thread(target=lambda: received.append(fifo.read_bytes()), daemon=True)
    reader.start()
    bsmgen.run(top_run(fifo))
    reader.join()
    assert fifo.is_fifo()
    assert names_in(tmp_path) == ["pipe.hepmc"]
    bsmgen.run(top_run(tmp_path / "a.hepmc"))
    assert received == [(tmp_path / "a.hepmc").read_bytes()]


def test_a_device_needs_no_suffix_and_no_force():
    summary = bsmgen.run(top_run(os.devnull, 5))
    assert (summary["events"], summary["format"], "file" in summary) == (5, "hepmc3", False)


@pytest.mark.parametrize(
    ("count", "excess", "warns"), [(5000, 9, False), (5000, 11, True), (50, 11, False), (50, 20, True), (2, 20, False)]
)
def test_a_notable_share_above_the_bounds_gets_a_warning(caplog, count, excess, warns):
    with caplog.at_level(logging.WARNING):
        warn_of_overweights(overweight_entries(10_000, count, excess * 10**6))
    assert bool(caplog.records) == warns
