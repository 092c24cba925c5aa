"""One table or array a sample: matrices matched by their labels, edge lists or time series."""

from dataclasses import replace

import numpy as np

from ..._messages import some
from ..reading import Reading
from .edge_lists import Edges, edge_samples
from .labelled_blocks import Block, in_one_order, transposed, with_codes, with_every_label
from .sample_set import Samples, ragged
from .time_series import series_samples


def stacked(parts: dict[str, Block | Edges], reading: Reading) -> Samples:
    """Stack the samples. Blocks that are not square are time series, unless `kind` says otherwise."""
    lists = {name: part for name, part in parts.items() if isinstance(part, Edges)}
    blocks = {name: part for name, part in parts.items() if isinstance(part, Block)}
    if lists and blocks:
        raise ValueError(
            f"{some(lists, 3)} can be read as an edge list, and {some(blocks, 3)} cannot. Give all edge "
            "lists the header source,target,weight. If all are time series, pass frames='rows'."
        )
    if lists:
        return edge_samples(lists, reading)
    flat = any(block.values.ndim != 2 or 1 in block.values.shape for block in blocks.values())
    square = sum(block.is_square for block in blocks.values()) > len(blocks) / 2
    if reading.frames is not None or not (reading.kind == "points" or flat or square):
        return series_samples(blocks, reading)
    if not flat and not square:  # Landmarks may be numbered down the side.
        blocks = transposed(with_codes(transposed(blocks), reading))
    if reading.form == "curves" and not flat:
        curves = in_one_order({name: replace(block, rows=None) for name, block in blocks.items()})
        return Samples(ragged([block.values for block in curves.values()]))
    if reading.incomplete != "error" and not flat:
        blocks = with_every_label(blocks)
    (first, model), *others = blocks.items()
    for name, block in others:
        if block.values.shape != model.values.shape and not (block.rows and model.rows):
            raise ValueError(
                f"{name!r} has the shape {block.values.shape}, but {first!r} has {model.values.shape}. "
                "Give every sample the same regions. Where one is lacking, write NaN in its row and "
                "column, and pass incomplete='drop-regions'."
            )
    stack = np.stack([block.values for block in in_one_order(blocks).values()])
    regions = next((block.rows for block in blocks.values() if block.rows), None)
    if flat:
        return Samples(
            stack.reshape(len(stack), -1),
            regions=regions if square else None,
            columns=_names(blocks),
        )
    return Samples(stack, regions=regions if square else None, marks=None if square else regions)


def _names(blocks: dict[str, Block]) -> list[str] | None:
    """Give the names of the numbers, where each file is one row or one column of them."""
    for block in blocks.values():
        for labels in (block.columns, block.rows):
            if labels and len(labels) == block.values.size:
                return labels
    return None
