from textwrap import dedent

import pytest
import yaml

from bsmgen.madgraph.importing import import_cards


@pytest.fixture
def write(tmp_path):
    """Saves each text as a file whose name says nothing of its kind, and gives the paths."""

    def write(*texts):
        paths = [tmp_path / f"file{n}" for n in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(dedent(text).strip() + "\n")
        return paths

    return write


@pytest.fixture
def imported(write, tmp_path, monkeypatch):
    """The card that these texts give, as a dictionary, with the notes as one text under the key `notes`."""
    monkeypatch.delenv("BSMGEN_MODELS", raising=False)

    def imported(*texts):
        result = import_cards(write(*texts), tmp_path / "card.yaml")
        return yaml.safe_load(result.text) | {"notes": "\n".join(result.notes)}

    return imported
