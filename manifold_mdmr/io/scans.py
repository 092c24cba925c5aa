"""One block of numbers a sample: matrices matched by their regions' names, or time series."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._messages import some
from ..connectivity.series import from_time_series
from .matrices import Block
from .reading import Reading, Samples


def from_blocks(blocks: dict[str, Block], reading: Reading) -> Samples:
    """Stack the samples. Blocks that are not square are time series, unless `kind` says otherwise."""
    flat = any(block.values.ndim != 2 or 1 in block.values.shape for block in blocks.values())
    square = sum(block.is_square for block in blocks.values()) > len(blocks) / 2
    if reading.frames is not None or not (reading.kind == "points" or flat or square):
        return _correlated(blocks, reading)
    if not flat and not square:  # Landmarks may be numbered down the side.
        blocks = _transposed(_with_codes(_transposed(blocks), reading))
    (first, model), *others = blocks.items()
    for name, block in others:
        if block.values.shape != model.values.shape and not (block.rows and model.rows):
            raise ValueError(
                f"{name!r} has the shape {block.values.shape}, but {first!r} has {model.values.shape}. "
                "Give every sample the same regions."
            )
    rows = _orders({name: block.rows for name, block in blocks.items()})
    columns = _orders({name: block.columns for name, block in blocks.items()})
    stack = np.stack(
        [block.values[rows[name]][..., columns[name]] for name, block in blocks.items()]
    )
    regions = next((block.rows for block in blocks.values() if block.rows), None)
    return Samples(
        stack.reshape(len(stack), -1) if flat else stack, regions=regions if square else None
    )


def _orders(labels: dict[str, list[str] | None]) -> dict[str, Any]:
    """Find, for each sample, the indices that put its labels in the order of the first's."""
    labelled = {name: own for name, own in labels.items() if own is not None}
    first, order = next(iter(labelled.items()), ("", []))
    orders: dict[str, Any] = dict.fromkeys(labels, slice(None))
    for name, own in labelled.items():
        if own == order:
            continue
        if sorted(own) != sorted(order) or len(set(own)) < len(own):
            raise ValueError(
                f"{name!r} and {first!r} differ in their labels: check "
                f"{some(sorted({*own} ^ {*order}) or own)}. Give every sample the same regions."
            )
        if len(labelled) < len(labels):
            raise ValueError(
                f"{some(other for other in labels if other not in labelled)} has no labels, while "
                f"{name!r} and {first!r} have theirs in different orders. Label them all."
            )
        orders[name] = pd.Index(own).get_indexer(order)
    return orders


def _frames_in(blocks: dict[str, Block]) -> str:
    heights, widths = (
        set(sizes) for sizes in zip(*(b.values.shape for b in blocks.values()), strict=True)
    )
    model = next(iter(blocks.values()))
    named = [
        labels is not None and not all(label.replace(".", "").isdigit() for label in labels)
        for labels in (model.columns, model.rows)
    ]
    for across, down in [named, (len(heights) > 1, len(widths) > 1)]:
        if across != down:
            return "rows" if across else "columns"
    if min(heights) > max(widths):
        return "rows"
    raise ValueError(
        f"these look like time series, of shape {model.values.shape}, but either axis could be time. "
        "Say which with frames='rows' or frames='columns'."
    )


def _with_codes(blocks: dict[str, Block], reading: Reading) -> dict[str, Block]:
    """Take a first row for labels if it holds the same distinct whole numbers in every block."""
    firsts = [np.sort(block.values[0]) for block in blocks.values()]
    codes, model = firsts[0], next(iter(blocks.values()))
    same = len(blocks) > 1 and all(np.array_equal(first, codes) for first in firsts)
    if (
        not same
        or model.columns
        or len(model.values) < 3
        or (codes % 1).any()
        or not np.diff(codes).all()
    ):
        return blocks
    reading.notes.append(
        f"Every file starts with {some(codes.astype(int), 3)}, which were taken for labels."
    )
    return {
        name: Block(b.values[1:], b.rows and b.rows[1:], [f"{code:.0f}" for code in b.values[0]])
        for name, b in blocks.items()
    }


def _transposed(blocks: dict[str, Block]) -> dict[str, Block]:
    return {name: Block(b.values.T, b.columns, b.rows) for name, b in blocks.items()}


def _without_clock(block: Block) -> Block:
    """Leave out any series that only ever rises: it counts frames or seconds."""
    rises = (np.diff(block.values, axis=0) > 0).all(axis=0)
    if len(block.values) < 12 or not rises.any():
        return block
    names = block.columns and np.array(block.columns)[~rises].tolist()
    return replace(block, values=block.values[:, ~rises], columns=names)


def _correlated(blocks: dict[str, Block], reading: Reading) -> Samples:
    frames = reading.frames or _frames_in(blocks)
    blocks = _with_codes(_transposed(blocks) if frames == "columns" else blocks, reading)
    trimmed = {name: _without_clock(block) for name, block in blocks.items()}
    if any(trimmed[name] is not block for name, block in blocks.items()):
        reading.notes.append("A series that only rises was taken to count time, and is no region.")
    series = {name: pd.DataFrame(b.values, columns=b.columns) for name, b in trimmed.items()}
    cohort = from_time_series(series, estimator=reading.estimator)
    lengths = cohort.participants["frames"]
    span = " to ".join(map(str, sorted({lengths.min(), lengths.max()})))
    description = (
        f"Correlation matrices ({reading.estimator}) were estimated from time series of "
        f"{len(cohort.regions)} regions and {span} frames, with no confounds removed."
    )
    reading.notes.append(f"{description} The frames are the {frames}.")
    return Samples(cohort.matrices, None, cohort.regions, cohort.participants, None, description)
