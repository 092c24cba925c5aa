"""A formula's terms, in the notation of Wilkinson and Rogers (1973)."""

import itertools
import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from ..._messages import suggestion
from .bars import Bar, Token, split_bars
from .expressions import STRING, WORD, Expression, column, find_column, no_column, read_code

#: The factors of one term. The intercept has none.
Product: TypeAlias = tuple[Expression, ...]

_TOKEN = re.compile(rf"{STRING}|`[^`]*`|{WORD}|\*\*|%in%|\S")
_NUMBER = re.compile(r"\d+\.?\d*|\.\d+")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "%in%": 2, ":": 3, "^": 4, "**": 4}
_MOST_TERMS = 10_000
_ARITHMETIC = "Arithmetic goes inside I(), as in I(age / 10) or I(age^2)."
_NO_INTERCEPT = (
    "it removes the intercept, but distances have no origin, so the model always has one. Take out "
    "the '0' or '- 1'."
)


@dataclass(frozen=True)
class RandomTerm:
    """An intercept and slopes that vary together between groups."""

    grouping: Product
    slopes: tuple[Product, ...]
    intercept: bool

    @property
    def code(self) -> str:
        """As it would be typed in a formula."""
        varying = [str(int(self.intercept)), *(_typed([slope]) for slope in self.slopes)]
        return f"({' + '.join(varying)} | {_typed([self.grouping])})"


def parse(
    text: str, available: Collection[str]
) -> tuple[list[Product], list[RandomTerm], list[str]]:
    """Give a formula's fixed and random terms as typed, and notes on what may not have been meant."""
    unquoted = _unquoted_names(text, available)
    hint = "".join(f" For the column {name!r}, write `{name}`, in backticks." for name in unquoted)
    try:
        reader = _Reader(deque(), available, unquoted)
        tokens, bars = split_bars(list(_tokens(text, available)))
        terms = reader.formula(tokens)
        random = [term for bar in bars for term in _random_terms(bar, reader)]
    except SyntaxError as error:
        raise ValueError(f"Cannot read the formula {text!r}: {error.msg}{hint}") from None
    except ValueError as error:
        raise ValueError(f"{error}{hint}") from None
    if not terms and not random:
        raise ValueError(f"The formula {text!r} has no predictor. Name one, as in 'group'.{hint}")
    notes = reader.notes + [
        f"In the formula, {name} is read as code, and not as the column of that name. For the column, "
        f"write `{name}`, in backticks."
        for name in unquoted
        if not _NUMBER.fullmatch(name)
    ]
    return terms, list(dict.fromkeys(random)), notes


def _random_terms(bar: Bar, reader: "_Reader") -> Iterator[RandomTerm]:
    """Expand a nested grouping, and a double bar."""
    slopes, groupings = tuple(reader.formula(bar.slopes)), reader.formula(bar.grouping)
    if not groupings or not (slopes or bar.intercept):
        raise SyntaxError(
            "a random term needs something to vary and a grouping, as in (1 | family)."
        )
    for grouping in groupings:
        if bar.correlated:
            yield RandomTerm(grouping, slopes, bar.intercept)
            continue
        yield from [RandomTerm(grouping, (), True)] * bar.intercept
        yield from (RandomTerm(grouping, (slope,), False) for slope in slopes)


def name_of(term: Product) -> str:
    """Name a term as typed, less any backticks around whole names."""
    return ":".join(factor.name for factor in term)


def _unquoted_names(text: str, available: Collection[str]) -> list[str]:
    """List the columns whose names need backticks, and stand in the text without them."""
    code = re.sub(rf"`[^`]*`|Q\(\s*(?:{STRING})|(?<!\w)(?:{STRING})", "``", text)
    return [
        name
        for name in available
        if name in code
        and re.search(r"\w", name)
        and (_NUMBER.fullmatch(name) or not re.fullmatch(WORD, name))
        and re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", code)
    ]


def _found(factor: Expression, available: Collection[str]) -> Expression:
    if factor.python is None and factor.name not in available:
        raise no_column(factor.name, available)
    return factor


def _tokens(text: str, available: Collection[str]) -> Iterator[str | Expression]:
    """Split a formula into operators, numbers and factors."""
    position = 0
    while token := _TOKEN.search(text, position):
        word, position = token[0], token.end()
        named = re.fullmatch(WORD, word) and not _NUMBER.fullmatch(word) and word != "."
        if word == "{" or (named and re.match(r"\s*\(|\[", text[position:])):
            position = _end_of_code(text, token.start())
            try:
                yield read_code(text[token.start() : position], available)
            except SyntaxError:
                raise SyntaxError(
                    f"{text[token.start() : position]} is not valid code. A name with spaces or "
                    "symbols goes in backticks, as in `Current Age`."
                ) from None
        elif named or re.fullmatch("`.*`", word):
            name = word.strip("`")
            yield column(find_column(name, available) or name)
        else:
            before, after = text[: token.start()].rstrip(), text[position:].lstrip()
            scales = before.endswith(":") or (after[:1] == ":" and not before.endswith(("^", "**")))
            # No test depends on a scale, but a number may also be a column's name.
            yield "1" if scales and _NUMBER.fullmatch(word) and (word not in available) else word


def _end_of_code(text: str, start: int) -> int:
    """Find where a call's last bracket closes."""
    depth = 0
    for token in _TOKEN.finditer(text, start):
        depth += (token[0] in _CLOSERS) - (token[0] in _CLOSERS.values())
        goes_on = text[token.end() :].startswith(("(", "[", "."))
        if depth == 0 and token[0] in _CLOSERS.values() and not goes_on:
            return token.end()
    raise SyntaxError(f"{text[start:]} lacks a closing bracket.")


def _distinct(terms: Iterable[Product]) -> list[Product]:
    first: dict[frozenset[str], Product] = {}
    for term in terms:
        first.setdefault(frozenset(factor.code for factor in term), term)
    return list(first.values())


def _crossed(left: list[Product], right: list[Product]) -> list[Product]:
    if len(left) * len(right) > _MOST_TERMS:
        raise SyntaxError(f"it has more than {_MOST_TERMS:,} interactions. Ask for fewer.")
    return _distinct(tuple(dict.fromkeys(a + b)) for a, b in itertools.product(left, right))


def _typed(terms: list[Product]) -> str:
    return " + ".join(":".join(factor.code for factor in term) or "1" for term in terms)


@dataclass
class _Reader:
    """Expands the operators, each as tightly as it binds."""

    tokens: deque[str | Expression]
    available: Collection[str]
    unquoted: list[str]
    notes: list[str] = field(default_factory=list)

    def formula(self, tokens: list[Token]) -> list[Product]:
        self.tokens = deque(tokens)
        self._refuse_other_parts()
        self._take("~")
        terms = self._expand(0) if self.tokens else []
        if self.tokens:
            raise self._unexpected(self.tokens[0])
        return [tuple(_found(f, self.available) for f in term) for term in terms if term]

    def _refuse_other_parts(self) -> None:
        words = [token.code if isinstance(token, Expression) else token for token in self.tokens]
        if "~" in words[1:]:
            raise SyntaxError(
                "it must list predictors alone, as in 'group + age'. The response is the first "
                "argument, so take out all before the '~'."
            )
        if "$" in words:
            raise SyntaxError("name a column alone, as in 'age' and not 'data$age'.")

    def _take(self, *choices: str) -> str:
        wanted = self.tokens and self.tokens[0] in choices
        return str(self.tokens.popleft()) if wanted else ""

    def _unexpected(self, token: str | Expression) -> SyntaxError:
        return SyntaxError(
            f"{token.code if isinstance(token, Expression) else token} is out of place. Terms are joined "
            "by +, * or :, and a name with spaces or symbols goes in backticks, as in `Current Age`. "
            f"{_ARITHMETIC}"
        )

    def _expand(self, floor: int) -> list[Product]:
        signed = floor == 0 and self.tokens and self.tokens[0] == "-"
        left = [] if signed else self._operand()
        while operator := self._take(*(sign for sign, rank in _BINDING.items() if rank > floor)):
            if _BINDING[operator] == 4:
                left = self._power(left)
            elif operator == "+" and self._take("-"):
                left = self._without(left, self._expand(1))
            else:
                left = self._joined(left, operator, self._expand(_BINDING[operator]))
        return left

    def _operand(self) -> list[Product]:
        while self._take("+"):
            pass
        if not self.tokens:
            raise SyntaxError("it ends where a term should follow.")
        token = self.tokens.popleft()
        if isinstance(token, Expression):
            return [(token,)]
        if token == ".":
            return [(column(name),) for name in self.available]
        if token in ("(", "["):
            terms = self._expand(0)
            if not self._take(_CLOSERS[token]):
                raise self._unexpected(self.tokens[0] if self.tokens else token)
            return terms
        if token == "0":
            raise SyntaxError(_NO_INTERCEPT)
        if token == "1":
            return [()]
        raise self._unexpected(token)

    def _joined(self, left: list[Product], operator: str, right: list[Product]) -> list[Product]:
        if operator == "+":
            return _distinct(left + right)
        if operator == "-":
            return self._without(left, right)
        if operator == ":":
            terms = _crossed(left, right)
        elif operator == "*":
            terms = _distinct(left + right + _crossed(left, right))
        else:
            outer, inner = (left, right) if operator == "/" else (right, left)
            terms = _distinct(outer + _crossed([sum(outer, ())], inner))
        if operator == "/" and left == [()]:
            self._swallowed(f"1 / {_typed(right)}", right)
        elif operator in "*:" and terms == left and len(right) == 1 and right != [()]:
            self._swallowed(f"{_typed(right)} * {_typed(right)}", right)
        return terms

    def _swallowed(self, arithmetic: str, terms: list[Product]) -> None:
        self.notes.append(
            f"In a formula, {arithmetic} is just {_typed(terms)}. For arithmetic, write I({arithmetic})."
        )

    def _without(self, left: list[Product], right: list[Product]) -> list[Product]:
        if () in right:
            raise SyntaxError(_NO_INTERCEPT)
        removed = {frozenset(term) for term in right}
        kept = [term for term in left if frozenset(term) not in removed]
        if len(kept) == len(left):
            if any("-" in name for name in self.unquoted):
                raise SyntaxError("a '-' takes a term out of the model.")
            unknown = [f.name for t in right for f in t if not {*f.columns} <= {*self.available}]
            self.notes.append(
                f"In a formula, '- {_typed(right)}' takes a term out, and the model has no such term. "
                + (
                    suggestion(unknown[0], self.available)
                    if unknown
                    else "For a difference, use I(a - b)."
                )
            )
        return kept

    def _power(self, terms: list[Product]) -> list[Product]:
        """Give all interactions up to some order, the lowest first."""
        bracket = self._take("(")
        order = str(self.tokens.popleft()) if self.tokens else ""
        if not order.isdecimal() or int(order) < 1 or (bracket and not self._take(")")):
            raise SyntaxError(
                f"outside a call, a power is the order of interactions. {_ARITHMETIC}"
            )
        expanded = terms
        for _ in range(min(int(order), len(terms)) - 1):
            expanded = _distinct(expanded + _crossed(expanded, terms))
        if len(terms) == 1 and int(order) > 1:
            self._swallowed(f"{_typed(terms)}^{order}", terms)
        return expanded
