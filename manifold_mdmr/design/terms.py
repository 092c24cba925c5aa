"""One frozen description of the predictors, matched to the samples."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._messages import suggestion
from .._types import Floats, Ints

MODEL, RESIDUAL, TOTAL = "(Model)", "(Residual)", "(Total)"


@dataclass(frozen=True, eq=False)
class Term:
    """One row of the table of results."""

    name: str
    #: As it would be typed in a formula.
    code: str
    columns: Floats
    #: Its degrees of freedom when no other term overlaps it.
    full_df: int
    #: What it multiplies together, with ``C(x)`` counted as ``x``.
    factors: frozenset[str]
    #: The columns of the data that it reads.
    variables: tuple[str, ...]
    #: Each sample's level, if the term is a single factor.
    labels: pd.Categorical | None = None


@dataclass(frozen=True, eq=False)
class RandomEffect:
    """An intercept and slopes that vary together between groups, such as ``(1 + time | person)``."""

    grouping: str
    #: As it would be typed in a formula.
    code: str
    groups: Ints
    intercept: bool
    slopes: pd.DataFrame
    #: The groups have an intercept, here or in another term, so a slope's zero must not matter.
    centred: bool

    @classmethod
    def of_groups(cls, grouping: str, groups: Ints) -> "RandomEffect":
        """Give each group an intercept, and no slope."""
        slopes = pd.DataFrame(index=range(len(groups)))
        return cls(grouping, f"(1 | {grouping})", groups, True, slopes, centred=True)

    def subset(self, rows: Ints) -> "RandomEffect":
        """Keep some of the samples."""
        return replace(
            self, groups=pd.factorize(self.groups[rows])[0], slopes=self.slopes.iloc[rows]
        )


@dataclass(frozen=True, eq=False)
class Design:
    """The terms and restrictions, over the samples that take part."""

    terms: tuple[Term, ...]
    #: The variables that the terms read, indexed by the samples' ids or positions.
    data: pd.DataFrame
    #: Where those samples are in the response.
    kept: Ints
    blocks: Ints | None = None
    clusters: Ints | None = None
    dropped: tuple[Hashable, ...] = ()
    on_dropped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    random: tuple[RandomEffect, ...] = ()

    def term(self, name: object) -> Term:
        """Find a term by its name, or by any spelling of its factors."""
        for term in self.terms:
            if term.name == name:
                return term
        factors = set(map(_plain, str(name).split(":")))
        for term in self.terms:
            if set(map(_plain, term.factors)) == factors:
                return term
        names = [term.name for term in self.terms]
        raise ValueError(f"The design has no term {name!r}. {suggestion(name, names)}")

    def levels(self, term: Term) -> pd.Categorical | None:
        """Give each sample's level of a term that is a single factor, or else None."""
        if term.labels is not None or len(term.factors) > 1 or not is_factor(term.columns):
            return term.labels
        return pd.Categorical([f"level {code + 1}" for code in term.columns.argmax(axis=1)])

    def subset(self, rows: Ints) -> "Design":
        """Keep some of the samples."""
        return replace(
            self,
            terms=tuple(
                replace(
                    term,
                    columns=term.columns[rows],
                    labels=None
                    if term.labels is None
                    else term.labels[rows].remove_unused_categories(),
                )
                for term in self.terms
            ),
            data=self.data.iloc[rows],
            kept=self.kept[rows],
            blocks=None if self.blocks is None else pd.factorize(self.blocks[rows])[0],
            clusters=None if self.clusters is None else pd.factorize(self.clusters[rows])[0],
            random=tuple(effect.subset(rows) for effect in self.random),
        )


class NoResidualError(ValueError):
    """A design fits every sample."""


def no_residual(count: int, name: str, df: int) -> NoResidualError:
    """Give the error for a design that fits every sample, with its largest term."""
    advice = "Use fewer terms or levels."
    if df >= count - 1:
        advice = "It has a level for each sample, as an id has. Take it out of the design."
    return NoResidualError(
        f"The design leaves no residual degrees of freedom: it fits all {count} samples exactly. Its "
        f"largest term is {name!r}, with {df}. {advice}"
    )


def indicators(codes: Ints) -> Floats:
    """Give a column of zeros and ones for each of the codes 0, 1, ..."""
    return (codes[:, None] == np.arange(codes.max() + 1)).astype(float)


def is_factor(columns: Floats) -> bool:
    """Tell whether columns are the indicators of some labels."""
    return bool(np.isin(columns, (0, 1)).all() and (columns.sum(axis=1) == 1).all())


def _plain(factor: str) -> str:
    """Take out of a factor's name whatever differs between its spellings."""
    factor = re.sub(r"[\s`]", "", factor).replace("**", "^").replace('"', "'")
    wrapped = re.fullmatch(r"(?:C|factor|as\.factor)\(([^,()]*)(,.*)?\)", factor)
    return wrapped[1] if wrapped else factor
