"""Models by their bare name, in archives and in installed packages."""

import io
import shutil
import tarfile
from pathlib import Path

import pytest

from bsmgen.errors import InputError
from bsmgen.inputs import ufo_files
from bsmgen.inputs.card import parse_card
from bsmgen.model.loading import load_model


@pytest.fixture
def found(tmp_path, monkeypatch):
    """Loads the model of a card in the folder `cards`, with the folder `models` in $BSMGEN_MODELS."""
    for name in ("cards", "models"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("BSMGEN_MODELS", f"{tmp_path / 'missing'}::{tmp_path / 'models'}")
    return lambda name, **keys: load_model(
        parse_card({"model": {"name": name, **keys}}, tmp_path / "cards", need_run=False).model
    )


def packed(archive, kind, *folders):
    staging = folders[0].parent / f"staging-{archive.name}"
    for folder in folders:
        shutil.copytree(folder, staging / "release" / folder.name)
    return Path(shutil.make_archive(staging, kind, staging)).rename(archive)


def test_a_folder_beside_the_card_wins_over_one_in_the_list(found, small_model):
    small_model("models/mine", parameters="MS.value = 1")
    assert found("mine")["S"].mass == 1
    small_model("cards/mine", parameters="MS.value = 2")
    assert found("mine")["S"].mass == 2


@pytest.mark.parametrize(("file", "kind"), [("small.tar.gz", "gztar"), ("SMALL.zip", "zip"), ("v2.tgz", "tar")])
def test_an_archive_is_read_in_place_with_its_restrictions(found, small_model, tmp_path, file, kind):
    folder = small_model()
    (folder / "restrict_light.dat").write_text("BLOCK MASS\n 9000001 12\n")
    archive = packed(tmp_path / "models" / file, kind, folder)
    for name in ("small", file, str(archive), f"../models/{file}/release/small"):
        model = found(name, restriction="light")
        assert (model.name, model["S"].mass) == ("small", 12)
    assert list(archive.parent.iterdir()) == [archive]


def test_one_of_several_models_in_an_archive_must_be_named(found, small_model, tmp_path):
    packed(tmp_path / "cards/both.zip", "zip", small_model("a"), small_model("b", parameters="MS.value = 7"))
    assert found("b")["S"].mass == 7
    with pytest.raises(InputError, match="it holds release/a, release/b"):
        found("both")


def test_a_missing_model_gets_advice(found, small_model):
    small_model("models/Dark_UFO")
    with pytest.raises(InputError, match=r"beside the card, or in a folder that .BSMGEN_MODELS lists.*'Dark_UFO'"):
        found("Drak_UFO")


def test_madgraph_models_come_from_their_packages_and_sm_stays_built_in(found):
    assert found("ufo-sm", restriction="default")["W+"].stated_width == 2.0476
    assert found("sm")["W+"].stated_width is None
    assert Path(parse_card("model: MSSM_SLHA2", need_run=False).model.name).name == "ufo_mssm"


def test_damaged_and_oversized_archives_are_refused(found, small_model, tmp_path, monkeypatch):
    archive = packed(tmp_path / "cards/small.tar.gz", "gztar", small_model())
    with monkeypatch.context() as patch:
        patch.setattr(ufo_files, "ARCHIVE_LIMIT", 1000)
        with pytest.raises(InputError, match="more than the limit"):
            found("small")
    archive.write_bytes(archive.read_bytes()[:400])
    with pytest.raises(InputError, match=r"small\.tar\.gz: cannot be read as an archive"):
        found("small")


def test_a_link_in_an_archive_is_not_followed(found, small_model, tmp_path):
    folder = small_model()
    with tarfile.open(tmp_path / "cards/linked.tar", "w") as tar:
        tar.add(folder, "linked", filter=lambda member: None if member.name.endswith("lorentz.py") else member)
        link = tarfile.TarInfo("linked/lorentz.py")
        link.type, link.linkname = tarfile.SYMTYPE, str(folder / "lorentz.py")
        tar.addfile(link, io.BytesIO())
    with pytest.raises(InputError, match=r"it has no lorentz\.py"):
        found("linked")
