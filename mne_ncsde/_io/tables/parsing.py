"""From a text file to a table: its layout, its size, and which way round it is."""

from dataclasses import replace
from itertools import islice

from ..text import TextFile
from .by_columns import read_columns
from .by_rows import has_named_rows, read_rows
from .dialect import sniff
from .table import MAX_CHANNELS, Table, check_size

# The layout is worked out from so many lines, letters of each, and letters in all.
_SAMPLE_LINES, _SAMPLE_WIDTH, _SAMPLE_LETTERS = 1000, 2**15, 2**20
_FEWEST_LINES = 0.8  # of those that the file's size suggests; lines vary in length


def parse_text(
    file: TextFile, decimal: str | None, channels_in: str | None
) -> tuple[Table, bool]:
    """Return the table, and whether its channels stood in rows."""
    sample, line_length = _sample(file)
    dialect = sniff(sample, decimal)
    width = round(dialect.n_columns * line_length / len(sample[-1]))
    n_letters = file.path.stat().st_size / file.bytes_per_letter
    check_size(width, _FEWEST_LINES * n_letters / (line_length + len("\r\n")))
    n_lines = sum(1 for _ in file.lines())
    check_size(width, n_lines)
    if channels_in is None:
        in_rows = width > MAX_CHANNELS or has_named_rows(sample, dialect, n_lines)
    else:
        in_rows = channels_in == "rows"
    above = sample[: dialect.first_row]
    if in_rows:
        table = read_rows(file, dialect)
    else:
        table = read_columns(file, dialect, above, n_lines)
    file.warn_if_guessed(table.names, "give its encoding")
    return replace(table, preamble="\n".join(above)), in_rows


def _sample(file: TextFile) -> tuple[list[str], int]:
    """Return the first lines, cut if they are long, and the last one's full length."""
    sample, line_length, total = [], 1, 0
    for _, line in islice(file.lines(), _SAMPLE_LINES):
        line_length = len(line)
        total += min(line_length, _SAMPLE_WIDTH)
        if line_length > _SAMPLE_WIDTH:
            end = max(line.rfind(mark, 0, _SAMPLE_WIDTH) for mark in "\t;, ")
            line = line[:end]
        sample.append(line)
        if total > _SAMPLE_LETTERS:
            break
    return sample or [""], line_length
