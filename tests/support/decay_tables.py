"""Decay tables of the MSSM from a few masses, and of the small models in tests/decays/models."""

from pathlib import Path

import pytest

from support.events import setup_of

MODELS = Path(__file__).parents[1] / "decays" / "models"


def near(value, share):
    """Without the absolute tolerance of 1e-12, which any small width would pass."""
    return pytest.approx(value, rel=share, abs=0)


def hand_written(name, **parameters):
    return {"name": str(MODELS / f"{name}.py"), "parameters": parameters}


def simplified(masses, **keys):
    return {"name": "mssm", "masses": masses} | keys


def with_file(tmp_path, text, **keys):
    """The MSSM from the text of an SLHA file."""
    path = tmp_path / "point.slha"
    path.write_text(text + "\n# end\n")
    return {"name": "mssm", "slha": str(path)} | keys


def table_of(model, name, **keys):
    setup = setup_of(model, **keys)
    return setup.catalogue.table(setup.model[name])


def widths_of(table):
    return {" ".join(map(str, mode.products)): mode.width for mode in table.modes}


def ratios_of(table):
    return {products: width / table.width for products, width in widths_of(table).items()}
