import pytest

from support.runs import TOP_CARD


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working directory that holds top.yaml."""
    (tmp_path / "top.yaml").write_text(TOP_CARD)
    monkeypatch.chdir(tmp_path)
    return tmp_path
