"""Reading event files back, one event at a time."""

from collections.abc import Iterable, Iterator

from bsmgen.output.event_format import EventFormat, Piece


def each_event(event_format: EventFormat, text: bytes) -> Iterator[bytes]:
    """The events in a text of whole events."""
    start = 0
    while start < len(text):
        end = text.find(b"\n" + event_format.event_start, start) + 1 or len(text)
        yield text[start:end]
        start = end


def one_by_one(event_format: EventFormat, pieces: Iterable[Piece]) -> Iterator[Piece]:
    """The events among a file's pieces, each as a piece of its own."""
    for piece in pieces:
        if piece.kind == "events":
            yield from (Piece("events", text, 1) for text in each_event(event_format, piece.text))
