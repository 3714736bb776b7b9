"""The syntax of SLHA text (hep-ph/0311123, arXiv:0801.0045): from lines to blocks and decay tables.

pyslha misreads several forms that real files have (D exponents, Auto, blocks at two scales, negative branching
ratios) and keeps no line numbers, so the reading is done here.
"""

import re
from dataclasses import dataclass, field, replace

from bsmgen.errors import InputError
from bsmgen.inputs.text import MINUS_SIGNS, excerpt, parse_number

Index = tuple[int, ...]

# Blocks that hold words, not numbers.
INFO_BLOCKS = ("SPINFO", "DCINFO")
MIXING_SIZES = {
    **dict.fromkeys(("UMIX", "VMIX", "STOPMIX", "SBOTMIX", "STAUMIX"), 2),
    **dict.fromkeys(("USQMIX", "DSQMIX", "SELMIX"), 6),
    "SNUMIX": 3,
    "NMIX": 4,
}
# The standard blocks, with their number of indices. A fault in one of them refuses the file.
_INDEX_COUNTS = {
    "ALPHA": 0,
    **dict.fromkeys(("MODSEL", "SMINPUTS", "MASS", "HMIX", "GAUGE", "MSOFT", "FRALPHA"), 1),
    **dict.fromkeys((*MIXING_SIZES, "AU", "AD", "AE", "YU", "YD", "YE", "TU", "TD", "TE"), 2),
}
_LARGEST = 1e50  # in a standard block; above the square of the Planck mass
_SKIPPED = ("XSECTION", "DECAY1L")
_INTEGER = re.compile(r"[-+]?[0-9]{1,10}")
_HEADER = re.compile(r"(?P<name>[^ =]+?)(?: (?P<pid>[-+]?[0-9]{1,10})|(?: AT)?(?: ?Q| MGUT) ?= ?(?P<scale>\S*))?")


@dataclass(frozen=True)
class Block:
    """One block at one scale. `lines` has the line of each entry; `pid` is the code after QNUMBERS.

    A private block may follow any layout. If it is not indices and a number, `fault` is the message for whoever
    needs the block. `notes` has the words of SPINFO and DCINFO.
    """

    name: str
    scale: float | None
    line: int
    entries: dict[Index, float]
    lines: dict[Index, int]
    pid: int | None = None
    fault: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class DecayRow:
    """One mode. A negative branching ratio marks a mode that is switched off."""

    br: float
    products: tuple[int, ...]
    line: int = 0


@dataclass(frozen=True)
class DecayEntry:
    """One decay table. The width is None for Auto. `replaces` is the line of an earlier, different table."""

    pid: int
    width: float | None
    rows: tuple[DecayRow, ...] = ()
    line: int = 0
    replaces: int = 0


@dataclass
class _Section:
    """A line that starts with a keyword, and the lines of data below it, as words."""

    keyword: str
    header: list[str]
    line: int
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def slha_part(text: str, source: str) -> str:
    """The text itself or, of a Les Houches event file, the <slha> element; its lines keep their numbers."""
    start = re.search(r"^[^#\n]*?<slha(?: [^<>\n]{0,200})?>", text, re.IGNORECASE | re.MULTILINE)
    if start is None:
        if re.search(r"^[ \t]*<LesHouchesEvents", text, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"{source}: this Les Houches event file has no <slha> element in its header")
        return text
    lines_before = text.count("\n", 0, start.end())
    end = re.compile("</slha>", re.IGNORECASE).search(text, start.end())
    if end is None:
        raise InputError(f"{source}:{lines_before + 1}: <slha> is never closed; the file looks cut short")
    return "\n" * lines_before + re.sub(r"<!\[CDATA\[|\]\]>", "", text[start.end() : end.start()]) + "\n"


def parse_sections(text: str, source: str) -> tuple[dict[str, list[Block]], dict[int, DecayEntry]]:
    """The blocks by name and the decay tables by PDG code."""
    lines = [line.partition("#")[0] for line in text.translate(MINUS_SIGNS).split("\n")]
    _refuse_template(lines, source)
    sections = _split(lines, source)
    blocks = _blocks([section for section in sections if section.keyword == "BLOCK"], source)
    decays: dict[int, DecayEntry] = {}
    for table in (_table(section, source) for section in sections if section.keyword == "DECAY"):
        first = decays.setdefault(table.pid, table)
        # Fragments list every particle as stable and then give the real tables. The later one counts, as in Pythia.
        if _contents(first) != _contents(table):
            decays[table.pid] = replace(table, replaces=first.line)
    return blocks, decays


def _refuse_template(lines: list[str], source: str) -> None:
    gaps: dict[str, int] = {}
    for number, line in enumerate(lines, 1):
        for gap in re.findall(r"\{\{[^{}]{0,60}\}\}|%\w{1,60}%", line):
            gaps.setdefault(gap, number)
    if gaps:
        names = ", ".join(list(gaps)[:10])
        raise InputError(f"{source}:{min(gaps.values())}: this is an unfilled template; put numbers for {names}")


def _split(lines: list[str], source: str) -> list[_Section]:
    sections: list[_Section] = []
    current = None
    for number, line in enumerate(lines, 1):
        words = line.split()
        if not words:
            continue
        keyword = words[0].upper()
        if len(words) == 1 and keyword in ("BLOCK", "EOF"):  # Geant4's fragments end their sections so.
            current = None
        elif keyword in ("BLOCK", "DECAY", *_SKIPPED):
            current = _Section(keyword, words[1:], number)
            sections.append(current)
        elif current is None or keyword.startswith(("BLOCK", "DECAY")):
            raise InputError(f"{source}:{number}: expected 'BLOCK name' or 'DECAY code width', not {_shown(words)}")
        else:
            current.rows.append((number, words))
    return sections


def _blocks(sections: list[_Section], source: str) -> dict[str, list[Block]]:
    """Sections of one name and scale make one block. A section with no scale adds to the block at every scale."""
    by_name: dict[tuple[str, int | None], dict[float | None, list[_Section]]] = {}
    for section in sections:
        name, pid, scale = _block_header(section, source)
        by_name.setdefault((name, pid), {}).setdefault(scale, []).append(section)
    blocks: dict[str, list[Block]] = {}
    for (name, pid), by_scale in by_name.items():
        common = by_scale.pop(None, []) if len(by_scale) > 1 else []
        for scale, parts in by_scale.items():
            in_order = sorted(parts + common, key=lambda section: section.line)
            blocks.setdefault(name, []).append(_block(name, pid, scale, in_order, source))
    return blocks


def _block_header(section: _Section, source: str) -> tuple[str, int | None, float | None]:
    name = section.header[0].upper()
    if match := _HEADER.fullmatch(" ".join(section.header).upper()):
        name = match["name"]
        if match["scale"] is None and (match["pid"] is None or name not in _INDEX_COUNTS):
            return name, int(match["pid"]) if match["pid"] else None, None
        scale = parse_number(match["scale"] or "")
        if scale is not None and scale >= 0:
            return name, None, scale or None
    if re.split("Q?=", name)[0] in _INDEX_COUNTS:
        found = _shown(["BLOCK", *section.header])
        raise InputError(f"{source}:{section.line}: expected 'BLOCK name' or 'BLOCK name Q= scale', not {found}")
    return name, None, None


def _block(name: str, pid: int | None, scale: float | None, sections: list[_Section], source: str) -> Block:
    rows = [row for section in sections for row in section.rows]
    if name in INFO_BLOCKS:
        return Block(name, scale, sections[0].line, {}, {}, notes=tuple(" ".join(words) for _, words in rows))
    entries: dict[Index, float] = {}
    lines: dict[Index, int] = {}
    try:
        for line, words in rows:
            where = f"{source}:{line}: block {name}"
            index, value = _entry(name, words, where)
            if entries.setdefault(index, value) != value:
                raise InputError(
                    f"{where}: {describe_entry(index)} is {value} here but {entries[index]} on line {lines[index]}; "
                    "keep one"
                )
            lines.setdefault(index, line)
        if () in entries and len(entries) > 1:
            raise InputError(f"{source}:{lines[()]}: block {name}: expected indices and a number, not one number")
    except InputError as error:
        if name in _INDEX_COUNTS:
            raise
        return Block(name, scale, sections[0].line, entries, lines, pid, fault=str(error))
    return Block(name, scale, sections[0].line, entries, lines, pid)


def _entry(name: str, words: list[str], where: str) -> tuple[Index, float]:
    if name == "MODSEL" and len(words) > 2 and words[2].isalpha():  # SOFTSUSY 2 writes "1 1 sugra".
        words = words[:2]
    if name == "ALPHA" and len(words) == 2 and words[0] == "1":
        words = words[1:]
    count = _INDEX_COUNTS.get(name, len(words) - 1)
    if len(words) != count + 1 or not all(_INTEGER.fullmatch(word) for word in words[:-1]):
        expected = {0: "one number", 1: "an index and a number"}.get(count, f"{count} indices and a number")
        raise InputError(f"{where}: expected {expected}, not {_shown(words)}")
    if name not in _INDEX_COUNTS and any(re.match("0[0-9]", word) for word in words[:-1]):
        raise InputError(f"{where}: expected indices, not codes with leading zeros as in {_shown(words)}")
    index = tuple(int(word) for word in words[:-1])
    if name in MIXING_SIZES and not all(1 <= i <= MIXING_SIZES[name] for i in index):
        raise InputError(f"{where}: {describe_entry(index)} is outside this matrix of size {MIXING_SIZES[name]}")
    value = _number(words[-1], where)
    if name in _INDEX_COUNTS and abs(value) > _LARGEST:
        raise InputError(f"{where}: {value:g} is beyond the limit of {_LARGEST:g}")
    return (abs(index[0]),) if name == "MASS" else index, value


def _table(section: _Section, source: str) -> DecayEntry:
    where = f"{source}:{section.line}"
    if len(section.header) != 2 or not _INTEGER.fullmatch(section.header[0]):
        raise InputError(f"{where}: expected 'DECAY code width', not {_shown(['DECAY', *section.header])}")
    pid = int(section.header[0])
    width = None if section.header[1].lower() == "auto" else _number(section.header[1], f"{where}: DECAY {pid}")
    rows = tuple(_row(words, line, f"{source}:{line}: DECAY {pid}") for line, words in section.rows)
    return DecayEntry(pid, width, rows, section.line)


def _row(words: list[str], line: int, where: str) -> DecayRow:
    if len(words) < 3 or not all(_INTEGER.fullmatch(word) for word in words[1:]):
        raise InputError(
            f"{where}: expected a branching ratio, the number of products and their codes, not {_shown(words)}"
        )
    count, *products = (int(word) for word in words[1:])
    if count != len(products):
        raise InputError(f"{where}: the row announces {count} products but lists {len(products)}")
    if count < 2:
        raise InputError(f"{where}: a decay needs at least two products")
    return DecayRow(_number(words[0], where), tuple(products), line)


def _contents(table: DecayEntry) -> object:
    return table.width, [(row.br, row.products) for row in table.rows]


def _number(word: str, where: str) -> float:
    value = parse_number(word)
    if value is None:
        hint = "; write a decimal point, and no commas" if "," in word else ""
        raise InputError(f"{where}: {excerpt(word)} is not a finite number{hint}")
    return value


def _shown(words: list[str]) -> str:
    return excerpt(" ".join(words))


def describe_entry(index: Index) -> str:
    """An entry's name in a message."""
    return f"entry {' '.join(map(str, index))}" if index else "value"
