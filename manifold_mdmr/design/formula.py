"""Formulas: which terms, which columns of the table, and the terms' numbers."""

import ast
import builtins
import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS

from .._memory import require_memory
from .._messages import suggestion
from .._types import Floats


def parse(text: str) -> list[Term]:
    """Give a formula's terms in the order typed, without the intercept."""
    try:
        formula = Formula(text, _ordering="none")
    except (FormulaicError, SyntaxError) as error:
        raise ValueError(
            f"Cannot read the formula {text!r}: {str(error).splitlines()[0]} A name with spaces or "
            "symbols goes in backticks, as in `Current Age`."
        ) from None
    if not isinstance(formula, SimpleFormula):
        raise ValueError(
            f"The formula {text!r} must list predictors alone, as in 'group + age'. The response is "
            "the first argument, and grouping goes in blocks= or clusters=."
        )
    terms = [term for term in formula if term.degree > 0]
    if not terms:
        raise ValueError(f"The formula {text!r} has no predictor. Name one, as in 'group'.")
    if len(terms) == len(formula):
        raise ValueError(
            f"The formula {text!r} removes the intercept, but distances have no origin, so the model "
            "always has one. Take out the '0' or '- 1'."
        )
    return terms


def main_effects(names: Iterable[str]) -> list[Term]:
    """Give one term a column, whatever characters the names hold."""
    return [Term([Factor(name, eval_method="lookup")]) for name in names]


def is_bare(factor: Factor) -> bool:
    """Tell a column's name from an expression such as ``C(site)``."""
    return factor.eval_method is Factor.EvalMethod.LOOKUP


def factors_of(term: Term) -> list[Factor]:
    """Leave out a term's literal multipliers."""
    return [f for f in term.factors if f.eval_method is not Factor.EvalMethod.LITERAL]


def name_of(term: Term) -> str:
    """Name a term as typed, less any backticks around whole names."""
    return ":".join(factor.expr for factor in factors_of(term))


def code_of(term: Term) -> str:
    """Write a term so that it parses again."""
    quote = [is_bare(factor) and not factor.expr.isidentifier() for factor in factors_of(term)]
    return ":".join(
        f"`{f.expr}`" if q else f.expr for f, q in zip(factors_of(term), quote, strict=True)
    )


def columns_in(factor: Factor, available: list[Any]) -> list[str]:
    """List the table's columns that a factor reads. formulaic's own list misses some."""
    names = [factor.expr] if is_bare(factor) else _names_in(factor.expr, available)
    for name in names:
        if name not in available:
            raise ValueError(f"The data have no column {name!r}. {suggestion(name, available)}")
    return list(dict.fromkeys(names))


def _names_in(expression: str, available: list[Any]) -> list[str]:
    code = re.sub(r"`([^`]*)`", lambda match: f"Q({match[1]!r})", expression)
    nodes = list(ast.walk(ast.parse(code.strip())))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    names = [
        str(call.args[0].value)
        for call in calls
        if getattr(call.func, "id", None) == "Q"
        and call.args
        and isinstance(call.args[0], ast.Constant)
    ]
    words = [node for node in nodes if isinstance(node, ast.Name)]
    local = {word.id for word in words if isinstance(word.ctx, ast.Store)}
    local |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    for word in words:
        known = word.id in TRANSFORMS or hasattr(builtins, word.id) or word.id in local
        called = any(call.func is word for call in calls)
        if not called and (word.id in available or not known):
            names.append(word.id)
    return names


def evaluate(term: Term, frame: pd.DataFrame) -> tuple[Floats, int]:
    """Give columns that span a term, and its degrees of freedom when nothing overlaps it.

    Every level gets a column. What a term adds is found by rank afterwards, so no result depends on
    a choice of contrasts or on the order of the terms.
    """
    columns, df = np.ones((len(frame), 1)), 1
    for factor in factors_of(term):
        part, categorical = _evaluate_factor(factor, frame)
        columns = (columns[:, :, None] * part[:, None, :]).reshape(len(frame), -1)
        df *= part.shape[1] - categorical
    return columns, df


def indicators(labels: Any) -> Floats:
    """Give a column of zeros and ones for each label."""
    codes, levels = pd.factorize(labels)
    require_memory(
        6 * len(codes) * len(levels),
        f"A factor with {len(levels):,} levels among {len(codes):,} samples",
        "Merge levels, or check that it is not a number or an id.",
    )
    return (codes[:, None] == np.arange(len(levels))).astype(float)


def is_factor(columns: Floats) -> bool:
    """Tell whether columns are the indicators of some labels."""
    return bool(np.isin(columns, (0, 1)).all() and (columns.sum(axis=1) == 1).all())


def _evaluate_factor(factor: Factor, frame: pd.DataFrame) -> tuple[Floats, bool]:
    if is_bare(factor):
        values = frame[factor.expr]
        if values.dtype.kind in "iuf":
            return values.to_numpy(dtype=float)[:, None], False
        return indicators(values), True
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            # formulaic only warns of a label that is not among C()'s levels, and then drops it.
            warnings.simplefilter("error", UserWarning)
            warnings.filterwarnings("error", module="formulaic")
            warnings.simplefilter("ignore", DeprecationWarning)
            matrix = SimpleFormula([Term([factor])]).get_model_matrix(
                frame, context={}, na_action="ignore", ensure_full_rank=False, output="numpy"
            )
        columns = np.asarray(matrix, dtype=float)
    except (FormulaicError, Warning, TypeError, ValueError) as error:
        raise ValueError(f"Cannot compute {factor.expr!r} from the data: {error}") from None
    categorical = is_factor(columns)
    return (columns[:, columns.any(axis=0)] if categorical else columns), categorical
