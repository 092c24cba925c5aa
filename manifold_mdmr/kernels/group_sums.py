"""Weighted sums of a matrix's entries within groups, for a batch of labellings.

Each function prepares the labellings, and gives one that sums a strip of rows from the first column on.
"""

from collections.abc import Callable

import numpy as np

from . import Floats, Ints
from .compiling import kernel
from .lanes import aligned_empty, total
from .tracing import Array, Code, Value

#: Takes a strip and the position of its first row, and gives a sum for each labelling.
StripSums = Callable[[Floats, int], Floats]

_BITS = np.array([[0.0, 1, 0, 1], [0, 0, 1, 1]])


@kernel
def _look_up(
    code: Code,
    strip: Array,
    labels: Array,
    masks: Array,
    weights: Array,
    bits: Array,
    tables: Array,
    sums: Array,
) -> None:
    for block in code.range(0, masks.length):
        for i in code.range(0, strip.length):
            for byte in code.range(0, 8):
                entries = strip.row(i).after(64 * block + 8 * byte)
                subsets = [total([bits.in_lanes(4)[k] * entries[k] for k in range(2)])]
                for k in range(2, 8):
                    entry = code.value(entries[k], subsets[0].kind)
                    subsets += [subset + entry for subset in subsets]
                for k, subset in enumerate(subsets):
                    tables.after(256 * byte).in_lanes(4)[k] = subset
            for b in code.range(0, sums.length):
                group = labels.row(i)[b].to("i64")
                mask = masks.row(block)[b * weights.length + group]
                terms = [tables.after(256 * k)[mask >> 8 * k & 255] for k in range(8)]
                sums[b] += weights[group] * (total(terms[:4]) + total(terms[4:]))


def by_tables(labels: Ints, weights: Floats) -> StripSums:
    """Tabulate the 256 subset sums of each 8 entries of a row, and look each group up as a byte."""
    count, length = labels.shape
    masks = np.zeros((len(weights), count, -(-length // 64) * 8), np.uint8)
    for group, mask in enumerate(masks):
        mask[:, : -(-length // 8)] = np.packbits(labels == group, axis=1, bitorder="little")
    masks = np.ascontiguousarray(masks.view("<i8").T)
    by_sample = np.ascontiguousarray(labels.T)

    def sums(strip: Floats, top: int) -> Floats:
        if spare := -strip.shape[1] % 64:
            strip = np.pad(strip, [(0, 0), (0, spare)])
        out, wanted = np.zeros(count), masks[: strip.shape[1] // 64]
        _look_up(strip, by_sample[top:], wanted, weights, _BITS, aligned_empty(512), out)
        return out

    return sums


@kernel
def _gather(
    code: Code,
    strip: Array,
    top: Value,
    labels: Array,
    members: Array,
    starts: Array,
    stops: Array,
    weights: Array,
    sums: Array,
) -> None:
    for b in code.range(0, sums.length):  # Each group's members up to the strip's last column.
        for j in code.range(0, top + strip.length):
            stops.row(b)[labels.row(b)[j]] += 1
    for i in code.range(0, strip.length):  # A row stays in cache for the whole batch.
        for b in code.range(0, sums.length):
            group, found = labels.row(b)[top + i], code.cell(0, sums.item)
            for k in code.range(starts[group], stops.row(b)[group]):
                found += strip.row(i)[members.row(b)[k]]
            sums[b] += weights[group] * found


def by_members(labels: Ints, weights: Floats) -> StripSums:
    """Go through the members of each row's group, which is quicker when the groups are small."""
    members = labels.argsort(axis=1, kind="stable").astype(np.min_scalar_type(labels.shape[1]))
    sizes = np.bincount(labels[0]).astype(np.int64)
    starts = np.cumsum(sizes) - sizes

    def sums(strip: Floats, top: int) -> Floats:
        out, stops = np.zeros(len(labels)), np.tile(starts, (len(labels), 1))
        _gather(strip, top, labels, members, starts, stops, weights, out)
        return out

    return sums
