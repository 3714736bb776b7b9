"""One job's share of a run."""

import re
from dataclasses import dataclass

from bsmgen.errors import InputError
from bsmgen.inputs.text import excerpt


@dataclass(frozen=True)
class Shard:
    """Job `index`, from 1, of an array of `count`."""

    index: int = 1
    count: int = 1

    def __post_init__(self) -> None:
        if not 1 <= self.index <= self.count:
            raise InputError(f"--shard {self}: I of I/N goes from 1 to N")

    def __str__(self) -> str:
        return f"{self.index}/{self.count}"

    @staticmethod
    def parse(text: str) -> "Shard":
        match = re.fullmatch(r" *([0-9]{1,12}) */ *([0-9]{1,12}) *", text)
        if match is None:
            raise InputError(f"--shard {excerpt(text)}: expected I/N, such as 3/10")
        return Shard(int(match[1]), int(match[2]))

    def numbers(self, events: int) -> range:
        """The numbers of this shard's events, in a run of `events`."""
        if self.count > events:
            raise InputError(f"--shard {self}: more shards than events; the {events} events are those of all shards")
        return range(1 + events * (self.index - 1) // self.count, 1 + events * self.index // self.count)
