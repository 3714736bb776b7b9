import json
import resource
import shutil
from contextlib import contextmanager

import pytest

import bsmgen
from support.runs import names_in, summary_of, top_run


def stop_after(events):
    def progress(done, total):
        if done >= events:
            raise KeyboardInterrupt

    return progress


def interrupt(path, **options):
    with pytest.raises(KeyboardInterrupt):
        bsmgen.run(top_run(path), progress=stop_after(1000), **options)


def resume(path, **options):
    """The number of events that were kept."""
    reports = []
    bsmgen.run(top_run(path), resume=True, progress=lambda done, total: reports.append(done), **options)
    return reports[0]


def write_shards(folder, suffix, count=3, events=2500, seed=1):
    paths = [folder / f"part-{seed}-{index}-{count}{suffix}" for index in range(1, count + 1)]
    for index, path in enumerate(paths, 1):
        bsmgen.run(top_run(path, events, seed), shard=(index, count))
    return paths


def assert_as_one_job(path, events=2500, **options):
    whole = path.with_name(f"whole-{path.name}")
    bsmgen.run(top_run(whole, events), force=True, **options)
    assert path.read_bytes() == whole.read_bytes()
    assert path.with_name(f"{path.name}.json").read_text() == whole.with_name(f"{whole.name}.json").read_text()


@contextmanager
def room_for(size):
    """Writing past this size fails, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("suffix", [".hepmc", ".hepmc.gz", ".lhe.zst"])
def test_one_job_three_merged_shards_and_a_resumed_run_are_the_same(tmp_path, suffix):
    merged, resumed = tmp_path / f"merged{suffix}", tmp_path / f"resumed{suffix}"
    bsmgen.merge(write_shards(tmp_path, suffix)[::-1], merged)
    assert_as_one_job(merged)
    interrupt(resumed)
    assert not resumed.exists()
    assert resume(resumed, jobs=2) == 1000
    assert_as_one_job(resumed)
    assert not [name for name in names_in(tmp_path) if ".part" in name]


@pytest.mark.parametrize(
    ("shards", "output", "count", "events"),
    [(".lhe.zst", "a.lhe.gz", 2, 4000), (".hepmc", "a.hepmc.gz", 3, 3), (".hepmc2", "a.hepmc2", 2, 30)],
)
def test_merging_other_sizes_and_compressions(tmp_path, shards, output, count, events):
    bsmgen.merge(write_shards(tmp_path, shards, count, events), tmp_path / output)
    assert_as_one_job(tmp_path / output, events)


def test_a_shard_is_resumed(tmp_path):
    path = tmp_path / "a.lhe.gz"
    with pytest.raises(KeyboardInterrupt):
        bsmgen.run(top_run(path), progress=stop_after(1), shard=(2, 2))
    assert resume(path, shard=(2, 2)) == 750
    assert_as_one_job(path, shard=(2, 2))


def test_a_full_disk_leaves_no_file_that_looks_whole_and_is_resumed(tmp_path):
    path = tmp_path / "a.hepmc"
    size = bsmgen.run(top_run(tmp_path / "size.hepmc"))["file"]["bytes"]
    with room_for(size - 10), pytest.raises(bsmgen.BsmgenError, match=r"a\.hepmc: cannot be written"):
        bsmgen.run(top_run(path))
    assert {"a.hepmc", "a.hepmc.json"}.isdisjoint(names_in(tmp_path))
    assert resume(path) == 2500
    assert_as_one_job(path)


def test_what_a_killed_run_wrote_after_its_last_note_is_dropped(tmp_path):
    path = tmp_path / "a.hepmc.gz"
    interrupt(path)
    with (tmp_path / "a.hepmc.gz.part").open("ab") as file:
        file.write(b"half a chunk" * 500_000)
    assert resume(path) == 1000
    assert_as_one_job(path)


@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: data[:-9] + bytes(9)])
def test_a_damaged_part_is_written_again(tmp_path, damage):
    path, part = tmp_path / "a.lhe", tmp_path / "a.lhe.part"
    interrupt(path)
    part.write_bytes(damage(part.read_bytes()))
    assert resume(path) == 0
    assert_as_one_job(path)


def test_an_unfinished_run_is_not_lost_to_another(tmp_path):
    path = tmp_path / "a.lhe"
    interrupt(path)
    with pytest.raises(bsmgen.InputError, match="--resume to finish it"):
        bsmgen.run(top_run(path))
    for other, cause in [(top_run(path, seed=2), "seed"), (top_run(path, 3000), "events")]:
        with pytest.raises(bsmgen.InputError, match=f"differs in its {cause}"):
            bsmgen.run(other, resume=True)
    assert resume(path) == 1000


def test_force_starts_again(tmp_path):
    path = tmp_path / "a.lhe"
    interrupt(path)
    bsmgen.run(top_run(path, 5), force=True)
    assert_as_one_job(path, 5)


@pytest.mark.parametrize(("text", "cause"), [("{", "damaged"), ('{"state_version": 99}', "another release")])
def test_a_state_that_cannot_be_read_is_refused(tmp_path, text, cause):
    interrupt(tmp_path / "a.lhe")
    (tmp_path / "a.lhe.part.json").write_text(text)
    with pytest.raises(bsmgen.InputError, match=cause):
        resume(tmp_path / "a.lhe")


def test_resume_suits_a_job_that_is_queued_again(tmp_path):
    path = tmp_path / "a.lhe"
    assert resume(path) == 0

    def unused(job, ranges):
        pytest.fail("the events were made again")

    assert bsmgen.run(top_run(path), resume=True, backend=unused) == summary_of(path)
    with pytest.raises(bsmgen.InputError, match="not this run's output"):
        bsmgen.run(top_run(path, seed=2), resume=True)
    assert names_in(tmp_path) == ["a.lhe", "a.lhe.json"]


def test_merge_refuses_what_is_not_the_whole_of_one_run(tmp_path):
    first, second, third = write_shards(tmp_path, ".lhe", events=30)
    other_seed, halves = write_shards(tmp_path, ".lhe", events=30, seed=2), write_shards(tmp_path, ".lhe", 2, 30)

    def copy_of_third(name, events=third, **changes):
        shutil.copy(events, tmp_path / name)
        (tmp_path / f"{name}.json").write_text(json.dumps(summary_of(third) | changes))
        return tmp_path / name

    bare = shutil.copy(third, tmp_path / "bare.lhe")
    cases = [
        ([first, third], "missing: 2"),
        ([first, second, third, second], "shard 2 is given twice"),
        ([first, second, other_seed[2]], "differ in the seed"),
        ([first, halves[1]], "differ in the number of shards"),
        ([first, second, copy_of_third("model.lhe", run_id="0")], "differ in the model"),
        ([first, second, copy_of_third("swapped.lhe", other_seed[2])], "cut short or changed"),
        ([first, second, copy_of_third("broken.lhe", shard=None)], "damaged"),
        ([first, second, copy_of_third("bands.lhe", bands_pb="x")], "damaged"),
        ([first, second, copy_of_third("error.lhe", error_pb={})], "damaged"),
        ([first, second, copy_of_third("huge.lhe", shard={"index": 3, "count": 3, "run_events": 10**30})], "damaged"),
        ([first, second, copy_of_third("newer.lhe", summary_version=99)], "layout 99"),
        ([first, second, bare], "summary"),
        ([first, second, tmp_path / "absent.lhe"], "no such file"),
    ]
    before = names_in(tmp_path)
    for files, cause in cases:
        with pytest.raises(bsmgen.InputError, match=cause):
            bsmgen.merge(files, tmp_path / "all.lhe")
    for output, cause in [(tmp_path / "all.hepmc", "does not change the format"), (first, "one of the shards")]:
        with pytest.raises(bsmgen.InputError, match=cause):
            bsmgen.merge([first, second, third], output, force=True)
    assert names_in(tmp_path) == before
