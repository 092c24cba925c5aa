"""Say early that the distances will take long."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import joblib

from .._messages import warn

LONG_SECONDS = 60.0
# Batches cannot rescue a pair that takes this long, so a few single calls tell enough.
_SLOW_PAIR = 0.02
_TIMED_FOR = 1.0


def duration_text(seconds: float) -> str:
    """Write a time roughly."""
    units = [("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1)]
    unit, size = next((item for item in units if seconds >= 1.5 * item[1]), units[-1])
    return f"{float(f'{seconds / size:.2g}'):,g} {unit}"


@dataclass
class Forecast:
    """Watches one job of so many pairs, and warns at most once."""

    name: str
    pairs: int
    n_jobs: int
    #: Finished tiles are being kept already.
    kept: bool = False
    told: bool = False
    calls: list[float] = field(default_factory=list)

    def timing(self, pair: Callable[[int, int], float]) -> Callable[[int, int], float]:
        """Time the first single calls. The very first may compile or load something."""

        def timed(i: int, j: int) -> float:
            started = time.perf_counter()
            value = pair(i, j)
            self.calls.append(time.perf_counter() - started)
            if len(self.calls) == 3 and min(self.calls) > _SLOW_PAIR:
                self.tell(sum(self.calls[1:]) / 2)
            return value

        return timed

    def passed(self, pairs: int, seconds: float) -> None:
        """Take note that one process has done so many pairs in this time."""
        if pairs and seconds > _TIMED_FOR:
            self.tell(seconds / pairs)

    def tell(self, seconds_a_pair: float) -> None:
        """Warn if the job is long at this pace."""
        workers = joblib.effective_n_jobs(self.n_jobs)
        seconds = seconds_a_pair * self.pairs / workers
        if self.told or seconds < LONG_SECONDS:
            return
        self.told = True
        helps = ["more cores (n_jobs=-1)"] * (workers < joblib.cpu_count()) + [
            "tangent_geometry, if the metric has a log, since that maps each point and not each pair",
            "a faster routine, through register_pairwise",
        ]
        keep = " With checkpoint=, pairwise_distances or mdmr can resume if it is stopped." * (
            not self.kept
        )
        warn(
            f"{self.name or 'The metric'} is slow: at {seconds_a_pair:.2g} seconds a pair, its "
            f"{self.pairs:,} distances will take about {duration_text(seconds)} on {workers} "
            f"core{'s' * (workers > 1)}. What would help: {'; '.join(helps)}; or fewer samples.{keep}"
        )
