import io
import json
import shutil
from dataclasses import replace

import numba
import numpy as np
import pytest
from numpy.lib.recfunctions import drop_fields, rename_fields

import bsmgen
from bsmgen.events.generator import EventTables
from bsmgen.events.tables import ROW
from bsmgen.events.variations import WeightVariations
from bsmgen.jobs.stored_tables import LayoutError, flatten, restore
from bsmgen.resources import bundled_spectra
from support.runs import TOP, top_prepared


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("prepared") / "top.npz"
    bsmgen.prepare(bsmgen.load_card(TOP), path)
    return path


def rewritten(path, target, change):
    """A sound archive with other contents."""
    with np.load(path) as archive:
        members = dict(archive)
    manifest = json.loads(members["manifest"].tobytes())
    change(manifest, members)
    np.savez(target, **members | {"manifest": np.frombuffer(json.dumps(manifest).encode(), np.uint8)})
    return target


def test_every_record_is_stored_by_the_name_of_its_kind():
    described, arrays = flatten(top_prepared())

    def entries(value):
        if isinstance(value, dict):
            yield from [value] if "array" in value else (entry for item in value.values() for entry in entries(item))

    records = [entry for entry in entries(described["tables"]) if arrays[entry["array"]].dtype.names]
    assert len(records) > 10
    assert [entry for entry in records if "record" not in entry] == []


def test_a_missing_field_or_table_takes_its_default_and_an_unknown_one_is_refused():
    described, arrays = flatten(top_prepared())
    rows = arrays["tables.cascade.rows"]
    del described["tables"]["filter"]
    tables = restore(EventTables, described["tables"], arrays | {"tables.cascade.rows": drop_fields(rows, "rates")})
    assert tables.filter is None
    assert tables.cascade.rows.dtype == ROW
    assert not tables.cascade.rows["rates"].any()
    assert (tables.cascade.rows["species"] == rows["species"]).all()
    with pytest.raises(LayoutError, match="'spare' is unknown"):
        restore(
            EventTables, described["tables"], arrays | {"tables.cascade.rows": rename_fields(rows, {"leg": "spare"})}
        )


def test_loaded_tables_need_no_other_kernel(stored):
    loaded, made = bsmgen.load_prepared(stored).prepared.tables, top_prepared().tables
    assert numba.typeof((loaded.hard, loaded.cascade)) == numba.typeof((made.hard, made.cascade))


def test_a_prepared_run_needs_no_other_file_and_gives_the_bytes_of_its_card(tmp_path):
    spectrum = shutil.copy(bundled_spectra()["sps1a.slha"], tmp_path / "mine.slha")
    card = {
        "model": {"name": "mssm", "slha": str(spectrum)},
        "beams": {"particles": ["p", "p"], "energy": 13600},
        "processes": ["p p > ~e_R- ~e_R+"],
        "variations": {"scale": True},
    }
    settings = ["events=300", "seed=7"]
    direct = bsmgen.run(bsmgen.load_card(card, [*settings, f"output={tmp_path}/a.hepmc"]))
    bsmgen.prepare(bsmgen.load_card(card), tmp_path / "run")
    with np.load(tmp_path / "run") as archive:
        assert json.loads(archive["manifest"].tobytes())["contents"]["slha"] == spectrum.read_text()
    spectrum.unlink()
    assert bsmgen.run(bsmgen.load_prepared(tmp_path / "run", [*settings, f"output={tmp_path}/b.hepmc"])) == direct
    assert (tmp_path / "a.hepmc").read_bytes() == (tmp_path / "b.hepmc").read_bytes()
    low, high = direct["bands_pb"]["scale"]
    assert low < direct["cross_section_pb"] < high
    assert len(direct["weight_names"]) == len(direct["weight_cross_sections_pb"]) == 7


def test_the_members_of_a_pdf_set_are_stored():
    grid = top_prepared().tables.hard.pdf
    variations = WeightVariations(True, 10, (grid, grid._replace(floor=1e-10)), (10, 11), "replicas", 68.0)
    described, arrays = flatten(replace(top_prepared(), variations=variations))
    restored = restore(WeightVariations, json.loads(json.dumps(described["variations"])), arrays)
    assert replace(restored, members=()) == replace(variations, members=())
    np.testing.assert_equal(restored.members, variations.members)


@pytest.mark.parametrize("override", ["beams.energy=600", "model=rs", "decays.particles=none", "K_factor = 2"])
def test_the_physics_cannot_be_changed(stored, override):
    with pytest.raises(bsmgen.InputError, match="is fixed in the prepared run"):
        bsmgen.load_prepared(stored, [override])


def test_changed_contents_are_noticed(stored, tmp_path):
    def change_table(manifest, members):
        members["tables.cascade.options"][0] += 1

    def change_cross_section(manifest, members):
        manifest["contents"]["info"]["cross_section_pb"] *= 2

    def add_pickle(manifest, members):
        members["tables.cascade.options"] = np.array([{}])

    assert bsmgen.load_prepared(rewritten(stored, tmp_path / "a.npz", lambda *_: None)).events == 10_000
    for change in (change_table, change_cross_section, add_pickle):
        with pytest.raises(bsmgen.InputError, match="damaged"):
            bsmgen.load_prepared(rewritten(stored, tmp_path / "a.npz", change))


def test_a_damaged_file_is_refused_or_else_unharmed(stored, tmp_path):
    data, path = stored.read_bytes(), tmp_path / "a.npz"
    foreign = io.BytesIO()
    np.savez(foreign, x=np.zeros(3))
    for broken in (data[:4], data[: len(data) // 2], data[:-30], foreign.getvalue()):
        path.write_bytes(broken)
        with pytest.raises(bsmgen.InputError, match="damaged"):
            bsmgen.load_prepared(path)
    sound = flatten(bsmgen.load_prepared(stored).prepared)
    for at in np.random.default_rng(1).integers(len(data), size=40):
        path.write_bytes(data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :])
        try:
            np.testing.assert_equal(flatten(bsmgen.load_prepared(path).prepared), sound)
        except bsmgen.InputError as error:
            assert str(error).startswith(str(path))


def test_another_layout_is_refused_by_name(stored, tmp_path):
    path = rewritten(stored, tmp_path / "a.npz", lambda manifest, members: manifest.update(prepared_version=99))
    with pytest.raises(bsmgen.InputError, match=r"layout 99.*prepare the card again"):
        bsmgen.load_prepared(path)
