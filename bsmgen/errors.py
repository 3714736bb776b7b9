"""The two ways in which a job fails, and the hint that goes with a misspelt word."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class BsmgenError(Exception):
    """A failure with a message meant for the user. The commands exit with status 1."""


class InputError(BsmgenError):
    """Bad input. The message names the file, the line or key, and the cause. The commands exit with status 2."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message that offers the nearest known word, or nothing if none is near."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.5)
    return f"; did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""


@contextmanager
def without_warnings() -> Iterator[None]:
    """For a trial of a step that gives its warnings when it is done in earnest."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)
