"""A table in text, with any delimiter."""

from pathlib import Path

from ...reading import Reading
from ..decoding import Source, text_of
from .clean_text import read_clean
from .delimited import rows_of
from .sheet import Sheet, tidy


def read_text(file: Path | Source, reading: Reading) -> Sheet:
    """Read a file or an archive's member: quickly if it is plain numbers, and else with care."""
    source = Source.of(file) if isinstance(file, Path) else file
    return read_clean(source, reading) or tidy(
        *rows_of(text_of(source, reading), source.name), reading
    )
