"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import gzip
import io
import itertools
import re
from collections import Counter
from pathlib import Path

from ...reading import TEXT_COST, Reading, damaged
from .sheet import Rows

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# On a tie the earlier wins, since commas may be decimal and spaces may be part of a label.
_DELIMITERS = "\t;|, "
_NOT_TEXT = (
    "this is not a text table or an .xlsx workbook. Save it as .csv, .tsv or .xlsx, or arrays as "
    ".npy, .npz or .mat. Pickles are never read."
)


def read_text(path: Path, reading: Reading) -> tuple[Rows, str]:
    """Give a file's rows, and its delimiter."""
    text = _decode(_bytes_of(path, reading), reading)
    text = re.sub("\r+\n", "\n", text) if "\r" in text else text
    text = text.replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0\n")
    if binary := re.search("[\0-\x08]", text):
        line = text.count("\n", 0, binary.start()) + 1
        raise ValueError(f"line {line} has the byte {binary[0]!r}, so {_NOT_TEXT}")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _find_delimiter(text, path)
    try:
        return _split(text, delimiter, strict=True), delimiter
    except ValueError:
        # Spaces after a closing quote do no harm, as long as no quote swallows the next line.
        rows = _split(text, delimiter, strict=False)
        if any("\n" in cell for _, cells in rows for cell in cells):
            raise
        return rows, delimiter


def _bytes_of(path: Path, reading: Reading) -> bytes:
    reading.check_size(path.stat().st_size, TEXT_COST)
    data = path.read_bytes()
    if not data.startswith(b"\x1f\x8b"):
        return data
    expanded = bytearray()
    with damaged("a gzip file"), gzip.open(io.BytesIO(data)) as stream:
        while piece := stream.read(2**22):
            expanded += piece
            reading.check_size(len(expanded), TEXT_COST, "once expanded, its data")
    return bytes(expanded)


def _decode(data: bytes, reading: Reading) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), reading.encoding)
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if encoding is None and abs(even - odd) > min(len(data), 2000) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"no encoding is named {encoding!r}. Try encoding='cp1252'.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
    if encoding is None and b"\0" in data:
        raise ValueError(_NOT_TEXT)
    # In a file that is partly UTF-8, one label would be read in two ways and become two groups.
    if encoding is not None or any(map(_is_accented_utf8, data.splitlines())):
        raise ValueError(
            f"line {line} is not valid {encoding or 'UTF-8'}, though other lines are. If the file was "
            "pieced together, retype such lines. If it is all in another encoding, name that with "
            "encoding=."
        )
    encoding = _legacy_encoding(data)
    reading.notes.append(
        f"the file is not UTF-8, and was read as {encoding}. If accents look wrong, pass encoding=."
    )
    return data.decode(encoding)


def _is_accented_utf8(line: bytes) -> bool:
    return not line.isascii() and "\ufffd" not in line.decode(errors="replace")


def _legacy_encoding(data: bytes) -> str:
    """Guess a code page. A few accents fit many, and Western Windows is then the likeliest."""
    from charset_normalizer import from_bytes

    accented = b"\n".join(line for line in data.splitlines() if not line.isascii())[:100_000]
    usual = ["cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp932", "gb18030", "cp949"]
    found = {match.encoding: match for match in from_bytes(accented, cp_isolation=usual)}
    chaos = {name: m.chaos for m in found.values() for name in m.could_be_from_charset}
    least = min(chaos.values(), default=0)
    for name in sorted(usual, key=lambda name: chaos.get(name, 1) > least + 0.1):
        if "\ufffd" not in data.decode(name, errors="replace"):
            return name
    return "latin-1"


def _split(text: str, delimiter: str, *, strict: bool) -> Rows:
    if not delimiter:
        delimiter = "\x1f"  # One column: split on something that is not there.
    if delimiter == " ":
        text = "\n".join(line.strip(" ") for line in text.replace("\t", " ").split("\n"))
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"line {line} cannot be split into cells ({error}). Look there for a stray quotation mark."
        ) from None
    return rows


def _find_delimiter(text: str, path: Path) -> str:
    """Choose the delimiter that gives most lines the same number of cells, or "" for one column."""
    lines = [line for line in itertools.islice(io.StringIO(text), 60) if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    numbers = [re.fullmatch(r"\s*(-?\d+(,\d+)? +)+-?\d+(,\d+)?\s*", line) for line in lines[-3:]]
    if numbers and all(numbers):  # Spaces between numbers, with or without decimal commas.
        return " "
    shares = {}
    for delimiter in _DELIMITERS:
        try:
            rows = _split("".join(lines), delimiter, strict=False)
        except ValueError:
            continue
        widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
        # Rows may differ in length, where their last cells are empty.
        if widths.total() > len(rows) / 2:
            shares[delimiter] = (widths.total() + max(widths.values()) / 10) / len(rows)
    if len(shares) > 1 or (shares.get(" ", 0) < 1.1 and {".csv", ".tsv"} & set(path.suffixes)):
        shares.pop(" ", None)
    return max(shares, key=shares.__getitem__, default="")
