"""Blocks that are time series, and become correlation matrices."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...design.dates import are_dates
from ...timeseries.alignment import aligned
from ...timeseries.axes import review_axes
from ...timeseries.cleaning import plan_cleaning
from ...timeseries.estimation import correlations, review_lengths
from ..reading import Reading
from ..regions import region_table
from .labelled_blocks import Block, transposed, with_codes, with_every_label
from .repairs.incomplete import kept_of
from .sample_set import Samples


def series_samples(blocks: dict[str, Block], reading: Reading) -> Samples:
    """Correlate each block's regions."""
    frames = reading.frames or _frames_in(blocks)
    blocks = with_codes(transposed(blocks) if frames == "columns" else blocks, reading)
    blocks = {name: _without_clock(block, reading) for name, block in blocks.items()}
    if reading.incomplete != "error":
        blocks = transposed(with_every_label(transposed(blocks)))
    ids = pd.Index(list(blocks))
    tables = [pd.DataFrame(block.values, columns=block.columns) for block in blocks.values()]
    series, names = aligned(tables, ids)
    regions = region_table(names, series[0].shape[1])
    flat = np.array([~(np.fmax.reduce(signals) > np.fmin.reduce(signals)) for signals in series])
    lacking = flat & (reading.incomplete != "error")
    rows, parts = kept_of(lacking, reading)
    lengths = pd.DataFrame({"frames": list(map(len, series))})
    matrices = np.full((len(series), len(regions), len(regions)), np.nan)
    samples = Samples(matrices, regions=regions, variables=lengths, lacking=lacking)
    if lacking.any():
        if rows.sum() < 2 or parts.sum() < 2:
            return samples  # The repair words the error.
        ids, regions, names = ids[rows], regions[parts], names and np.array(names)[parts].tolist()
        series = [signals[:, parts] for signals in itertools.compress(series, rows)]
    plans = [plan_cleaning(len(signals)) for signals in series]
    other = "columns" if frames == "rows" else "rows"
    remedy = f"If the frames are the {other}, pass frames={other!r}. "
    reading.notes.extend(review_axes(series, names, remedy))
    reading.notes.extend(review_lengths(ids, plans, len(regions), reading.estimator, remedy))
    span = " to ".join(map(str, sorted({lengths.frames.min(), lengths.frames.max()})))
    description = (
        f"Correlation matrices ({reading.estimator}) were estimated from time series of "
        f"{len(regions)} regions and {span} frames, with no confounds removed."
    )
    reading.notes.append(f"{description} The frames are the {frames}.")
    matrices[np.ix_(rows, parts, parts)] = correlations(
        ids, series, plans, regions, reading.estimator
    )
    return replace(samples, description=description)


def _frames_in(blocks: dict[str, Block]) -> str:
    heights, widths = (
        set(sizes) for sizes in zip(*(b.values.shape for b in blocks.values()), strict=True)
    )
    model = next(iter(blocks.values()))
    named = _are_names(model.columns), _are_names(model.rows)
    for across, down in [named, (len(heights) > 1, len(widths) > 1)]:
        if across != down:
            return "rows" if across else "columns"
    if min(heights) > max(widths):
        return "rows"
    raise ValueError(
        f"these look like time series, of shape {model.values.shape}, but either axis could be time. "
        "Say which with frames='rows' or frames='columns'."
    )


def _are_names(labels: list[str] | None) -> bool:
    """Tell regions' names from numbers and from the times of frames."""
    if labels is None or are_dates(pd.Series(labels[:5])):
        return False
    return not all(re.fullmatch(r"[-+\d.,:]+(e[-+]\d+| ?m?s)?", label) for label in labels)


def _without_clock(block: Block, reading: Reading) -> Block:
    """Leave out any series that only ever rises: it counts frames or seconds."""
    if block.values.ndim != 2 or len(block.values) < 12:
        return block
    rises = (np.diff(block.values, axis=0) > 0).all(axis=0)
    if rises.any():
        reading.notes.append("A series that only rises was taken to count time, and is no region.")
    names = block.columns and np.array(block.columns)[~rises].tolist()
    return Block(block.values[:, ~rises], columns=names)
