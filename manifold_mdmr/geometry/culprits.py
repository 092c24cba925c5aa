"""Errors that name the sample at fault, raised by code that knows only its position."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._messages import quoted, some


class SampleError(ValueError):
    """A fault in one sample, or in a pair."""

    def __init__(
        self,
        culprits: Sequence[int],
        fault: str,
        alike: Sequence[int] = (),
        region: int | None = None,
    ) -> None:
        super().__init__(culprits, fault, alike, region)

    def __str__(self) -> str:
        return self.describe()

    def describe(self, ids: Any = None, regions: Any = None) -> str:
        """Word the error with the samples' ids and the regions' names, where there are some."""
        culprits, fault, alike, region = self.args
        names = [k if ids is None else ids[k] for k in [*culprits, *alike]]
        subject = " and ".join(map(quoted, names[: len(culprits)]))
        if region is not None:
            fault = fault.format(region=quoted(region if regions is None else regions[region]))
        message = f"{'Sample' if len(culprits) == 1 else 'Samples'} {subject} {fault}"
        return f"{message} The same goes for {some(names[len(culprits) :])}." if alike else message


def refuse(bad: Any, fault: str, *values: Any) -> None:
    """Raise for the first bad sample, if any, filling `fault` with its entry of each of `values`."""
    if bad.any():
        first, *others = np.flatnonzero(bad).tolist()
        raise SampleError([first], fault.format(*(value[first] for value in values)), others)


@contextlib.contextmanager
def among(positions: Sequence[int]) -> Iterator[None]:
    """Turn positions within a subset into those of the whole, in any `SampleError` that passes."""
    try:
        yield
    except SampleError as error:
        culprits, fault, alike, region = error.args
        error.args = [positions[k] for k in culprits], fault, [positions[k] for k in alike], region
        raise


@contextlib.contextmanager
def naming(ids: Any, regions: Any = None) -> Iterator[None]:
    """Turn positions into names in any `SampleError` that passes."""
    try:
        yield
    except SampleError as error:
        raise ValueError(error.describe(ids, regions)) from error.__cause__
