"""Parquet files, as Awkward Array and pandas read them."""

import sys
from dataclasses import replace
from pathlib import Path

import awkward as ak
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pyhepmc
import pytest

import bsmgen
from bsmgen.output import parquet
from support.runs import TOP, invoke, names_in, succeed, summary_of, top_run

LONG_LIVED = TOP | {
    "model": {"name": "sm", "widths": {"t": 1e-14}},
    "decays": {},
    "variations": {"scale": True},
    "events": 30,
}
SAMPLE_OF_LAYOUT_1 = Path(__file__).parent / "parquet-1/top.parquet"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(parquet, "_PARTICLES_PER_GROUP", 7000)
    return tmp_path


def assert_same_events(rows, hepmc):
    with pyhepmc.open(hepmc) as file:
        events = list(file)
    assert rows.number.tolist() == [event.event_number for event in events]
    assert rows.weights.to_numpy() == pytest.approx(np.array([event.weights for event in events]))
    for row, event in zip(rows.particles.tolist(), events, strict=True):
        for ours, theirs in zip(row, event.particles, strict=True):
            assert (ours["pid"], ours["status"]) == (theirs.pid, theirs.status)
            assert np.allclose([ours[key] for key in ("px", "py", "pz", "e")], list(theirs.momentum), 1e-9, 1e-9)
            assert ours["parent"] + 1 in ([parent.id for parent in theirs.parents] or [0])
            if abs(theirs.pid) in (6, 15, 310) and theirs.end_vertex:
                place = [ours[f"decay_{axis}"] for axis in ("x", "y", "z", "ct")]
                assert np.allclose(place, list(theirs.end_vertex.position), 1e-9, 1e-9)


@pytest.mark.parametrize("shower", ["none", pytest.param("pythia8", marks=pytest.mark.slow)])
def test_the_rows_are_the_events_of_the_hepmc_file(shower):
    card = LONG_LIVED if shower == "none" else LONG_LIVED | {"model": "sm", "shower": shower}
    for name in ("a.hepmc", "a.parquet"):
        summary = bsmgen.run(bsmgen.load_card(card | {"output": name}))
    rows, frame = ak.from_parquet("a.parquet"), pd.read_parquet("a.parquet")
    assert_same_events(rows, "a.hepmc")
    assert "?" not in str(rows.type)
    assert frame["cross_section_pb"].tolist() == [summary["cross_section_pb"]] * 30
    assert frame["particles"][3][4]["pid"] == rows.particles.pid[3, 4]
    assert frame.attrs["weight_names"] == summary["weight_names"]
    assert frame.attrs["bsmgen_parquet_version"] == 1


def test_shards_threads_and_a_resumed_run_give_the_same_bytes(folder):
    bsmgen.run(top_run("one.parquet"))
    assert pq.ParquetFile("one.parquet").num_row_groups > 2
    bsmgen.run(top_run("threads.parquet"), jobs=2)
    for index in (1, 2, 3):
        bsmgen.run(top_run(f"{index}.parquet"), shard=(index, 3))
    succeed("merge", "3.parquet", "1.parquet", "2.parquet", "-o", "merged.parquet")

    def stop(done, total):
        if done == 2000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bsmgen.run(top_run("resumed.parquet"), progress=stop)
    started_at = []
    bsmgen.run(top_run("resumed.parquet"), resume=True, progress=lambda done, total: started_at.append(done))
    assert started_at[0] == 2000
    for name in ("threads", "merged", "resumed"):
        assert Path(f"{name}.parquet").read_bytes() == Path("one.parquet").read_bytes()
        assert summary_of(f"{name}.parquet") == summary_of("one.parquet")
    assert not [name for name in names_in(folder) if ".part" in name]
    assert "needs a file" in invoke("merge", "1.parquet", "2.parquet", "3.parquet", "-o", "-").stderr


@pytest.mark.parametrize("suffix", ["lhe", "parquet"])
def test_shards_with_a_negative_cross_section_merge(suffix):
    for index in (1, 2):
        source = top_run(f"{index}.{suffix}", events=10)
        negative = {"cross_section_pb": -0.5, "error_pb": 0.001, "weight_cross_sections_pb": (-0.5,)}
        info = replace(source.prepared.info, **negative, is_signed=True, absolute_cross_section_pb=2.0)
        bsmgen.run(replace(source, prepared=replace(source.prepared, info=info)), shard=(index, 2))
    printed = succeed("merge", f"1.{suffix}", f"2.{suffix}", "-o", f"a.{suffix}").stdout
    assert "cross section -0.5000 +- 0.001 pb\nweights are +1 and -1, with 62.5% negative" in printed


def test_a_file_of_the_first_layout_is_read():
    (columns,) = parquet.read_columns(SAMPLE_OF_LAYOUT_1)
    assert columns.events["number"].tolist() == [1, 2]
    assert columns.particles["e"][columns.particles["status"] == 1].sum() == pytest.approx(2 * 500)


def test_what_cannot_be_written_is_refused_before_any_work(folder, monkeypatch):
    assert "leave out .gz" in invoke("run", "top-pairs", "-o", "a.parquet.gz").stderr
    assert "needs a file" in invoke("run", "top-pairs", "-o", "-", "--set", "format=parquet").stderr
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "pip install pyarrow" in invoke("run", "top-pairs", "-o", "a.parquet").stderr
    assert names_in(folder) == []
