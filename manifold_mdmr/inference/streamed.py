"""A Gower matrix that is never held: its products add up over tiles of distances.

A pass over the tiles costs all the distances, so it should answer every question at once. The analysis is
therefore rehearsed on a stand-in that writes down what it is asked. A question that the rehearsal missed
gets a pass of its own, so a poor rehearsal costs time and never accuracy.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cloudpickle
import numpy as np

from .._memory import available_memory, require_memory
from .._runtime import Noted
from .._tiles import Tile, assemble
from .._types import Floats, Ints
from .gower import Factored, Full, Gower, Rehearsal, centred, check_size, gower_matrix

#: Gives each tile on or above the diagonal once.
Tiles = Callable[[], Iterator[Noted[Tile]]]

# The floats that vectors may take while they wait for a pass, unless distances are dear.
_WAITING = 2**26
_SECONDS_A_PRODUCT = 2.5e-11  # for one pair and one vector, on a fast machine
_FOR_THE_REST = 1e8  # bytes
_THINNED = 1500


class Streamed:
    """G = −½ J (D∘D) J, applied to vectors that were centred first."""

    strips = ()

    def __init__(self, count: int, tiles: Tiles, room: int) -> None:
        """Let `room` vectors wait for one pass."""
        self._count, self._tiles, self._room = count, tiles, room
        self.notes: list[str] = []
        self._forms: dict[bytes, float] = {}
        self._products: dict[bytes, Floats] = {}
        self._rows: dict[bytes, int] = {}
        self._columns: dict[bytes, Floats] = {}
        self._waiting = np.empty((0, count))
        self._summary: _Summary | None = None

    def __len__(self) -> int:
        return self._count

    def expect_forms(self, rows: Floats) -> list[bytes]:
        """Have the next pass find vᵀGv for each row, and give the keys to the answers."""
        keys = [_key(row) for row in rows]
        for key, row in zip(keys, rows, strict=True):
            if key not in self._forms and key not in self._rows:
                if len(self._rows) == self._room:
                    self._pass()
                if not self._rows:
                    self._waiting = np.empty((self._room, self._count))
                self._waiting[self._rows.setdefault(key, len(self._rows))] = row - row.mean()
        return keys

    def expect_products(self, columns: Floats) -> list[bytes]:
        """Have the next pass find Gv for each column, and give the keys to the answers."""
        keys = [_key(column) for column in columns.T]
        for key, column in zip(keys, columns.T, strict=True):
            if key not in self._products:
                self._columns[key] = column - column.mean()
        return keys

    def forms(self, rows: Floats, /) -> Floats:
        keys = self.expect_forms(rows)
        if not self._rows.keys().isdisjoint(keys):
            self._pass()
        return np.array([self._forms[key] for key in keys])

    def __matmul__(self, columns: Floats) -> Floats:
        keys = self.expect_products(columns.reshape(self._count, -1))
        if not self._columns.keys().isdisjoint(keys):
            self._pass()
        return np.array([self._products[key] for key in keys]).T.reshape(columns.shape)

    def diagonal(self) -> Floats:
        means = self._summarised().means
        return means - means.mean() / 2

    def trace(self) -> float:
        return float(self.diagonal().sum())

    @property
    def energy(self) -> float:
        summary, count = self._summarised(), self._count
        means = summary.means
        return float(summary.fourth - 2 * count * means @ means + means.sum() ** 2) / 4

    def in_full(self) -> Floats:
        return gower_matrix(_all_at_once(self._count, self._tiles, 2.1))

    def thinned(self) -> tuple[Ints, Gower]:
        """Give a random subset of the samples and their own G, for rough questions that ask many products."""
        return _some_of(self._count), Full(gower_matrix(self._summarised().some))

    def _summarised(self) -> "_Summary":
        return self._summary or self._pass()

    def _pass(self) -> "_Summary":
        count, rows, chosen = self._count, self._waiting[: len(self._rows)], _some_of(self._count)
        columns = np.column_stack([np.full(count, 1 / count), *self._columns.values()])
        forms, products = np.zeros(len(rows)), np.zeros(columns.shape)
        fourth, largest, some = 0.0, 0.0, np.zeros((len(chosen), len(chosen)))
        for (down, across, distances), notes in self._tiles():
            self.notes += [note for note in notes if note not in self.notes]
            i, j = slice(down.start, down.stop), slice(across.start, across.stop)
            a, b = (slice(*np.searchsorted(chosen, [k.start, k.stop])) for k in (i, j))
            some[a, b] = distances[np.ix_(chosen[a] - i.start, chosen[b] - j.start)]
            if (largest := max(largest, distances.max())) > 1:
                check_size(largest)
            squared, copies = np.square(distances, out=distances), 1 + (i != j)
            fourth += copies * float(np.vdot(squared, squared))
            forms += copies * np.einsum("ij,ij->i", rows[:, i] @ squared, rows[:, j])
            products[i] += squared @ columns[j]
            if i != j:
                products[j] += (columns[i].T @ squared).T
        check_size(largest)
        self._forms |= zip(self._rows, (-forms / 2).tolist(), strict=True)
        self._products |= zip(
            self._columns, (products.mean(axis=0) - products).T[1:] / 2, strict=True
        )
        self._rows, self._columns, self._waiting = {}, {}, np.empty((0, count))
        self._summary = _Summary(products[:, 0].copy(), fourth, np.maximum(some, some.T))
        return self._summary


@dataclass(frozen=True, eq=False)
class _Summary:
    """What every pass finds, whatever it was asked."""

    #: Each sample's mean squared distance.
    means: Floats
    #: Σ d⁴.
    fourth: float
    #: The distances among `_some_of` the samples.
    some: Floats


def _key(vector: Floats) -> bytes:
    return hashlib.sha256(np.ascontiguousarray(vector, float).data).digest()


def _some_of(count: int) -> Ints:
    return np.sort(np.random.default_rng(0x7A11).permutation(count)[:_THINNED])


@dataclass(frozen=True, eq=False)
class _StandIn(Factored):
    """Answers from noise, and tells the real matrix what to expect."""

    real: Streamed

    def __matmul__(self, columns: Floats) -> Floats:
        self.real.expect_products(columns.reshape(len(self), -1))
        return super().__matmul__(columns)

    def forms(self, rows: Floats) -> Floats:
        self.real.expect_forms(rows)
        return super().forms(rows)


def notes_of(gower: Gower) -> list[str]:
    """Give the notes on the distances that turned up only while they streamed."""
    return gower.notes if isinstance(gower, Streamed) else []


def _all_at_once(count: int, tiles: Tiles, squares: float) -> Floats:
    """Put all the tiles together, for a caller that will hold `squares` matrices of that size."""
    require_memory(
        squares * count**2,
        f"The distances between {count:,} samples",
        "The test streamed them, and this needs them all at once. Use fewer samples.",
    )
    return assemble(count, tiles())[0]


@dataclass(frozen=True, eq=False)
class InTiles:
    """A response that is `Measured` anew for each use."""

    count: int
    tiles: Tiles
    seconds_a_pair: float
    are_coordinates = False

    @property
    def values(self) -> Floats:
        """The distances, if they fit."""
        return _all_at_once(self.count, self.tiles, 1.05)

    @contextlib.contextmanager
    def gower(self, rehearse: Rehearsal = lambda gower: None) -> Iterator[Gower]:
        """Give G, ready for what `rehearse` asks of it."""
        # So many vectors make a pass's distances cheap beside its products.
        wanted = max(_WAITING / self.count, self.seconds_a_pair / _SECONDS_A_PRODUCT)
        spare = max((free := available_memory()) / 3 - _FOR_THE_REST, free / 8)
        room = max(1, int(min(wanted, spare / 8 / self.count)))
        streamed = Streamed(self.count, self.tiles, room)
        noise = np.random.default_rng(0x7A11).normal(size=(self.count, 3))
        rehearse(_StandIn(centred(noise), streamed))
        yield streamed

    def __reduce__(self) -> tuple[type, tuple[int, Tiles, float]]:
        """Pickle the geometry's code apart, so that the result opens even where that code does not."""
        packed = b""
        with contextlib.suppress(pickle.PickleError, TypeError, AttributeError, RecursionError):
            packed = (
                self.tiles.code
                if isinstance(self.tiles, _Packed)
                else cloudpickle.dumps(self.tiles)
            )
        return InTiles, (self.count, _Packed(packed), self.seconds_a_pair)


@dataclass(frozen=True)
class _Packed:
    code: bytes

    def __call__(self) -> Iterator[Noted[Tile]]:
        try:
            tiles = pickle.loads(self.code)
        except Exception as error:
            raise ValueError(
                "This result streamed its distances, and its geometry did not survive pickling. Call "
                "pairwise_distances or mdmr on the points again."
            ) from error
        return tiles()
