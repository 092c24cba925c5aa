"""The random terms of a formula, written as in lme4: ``(1 + time | person)``."""

import re
from dataclasses import dataclass
from typing import TypeAlias

from .expressions import STRING, Expression

Token: TypeAlias = str | Expression

_FORM = "A random term stands in brackets and is added to the rest, as in 'group + (1 + time | person)'."


@dataclass(frozen=True)
class Bar:
    """What stands in one random term's brackets."""

    #: What varies between the groups, less any word on the intercept.
    slopes: list[Token]
    grouping: list[Token]
    intercept: bool
    #: False for a double bar.
    correlated: bool


def has_random_terms(formula: str) -> bool:
    """Tell, without a table, whether a formula has a bar in brackets that belong to no function."""
    code = re.sub(rf"`[^`]*`|{STRING}", "name", formula)
    while (shorter := re.sub(r"(?<=\w)\s*\([^()]*\)|\([^()|]*\)|{[^{}]*}", "_", code)) != code:
        code = shorter
    return "|" in code


def split_bars(tokens: list[Token]) -> tuple[list[Token], list[Bar]]:
    """Take the random terms out of a formula, leaving a 1 in the place of each."""
    rest: list[Token] = []
    bars, depth, start = [], 0, 0
    for end, token in enumerate(tokens, 1):
        depth += (token == "(") - (token == ")")
        if depth > 0 and end < len(tokens):
            continue
        part = tokens[start:end]
        if "|" in part:
            added = rest[-1:] in ([], ["+"], ["~"]) and tokens[end : end + 1] in ([], ["+"], ["-"])
            if not added or part[0] != "(" or part[-1] != ")":
                raise SyntaxError(f"a '|' is out of place. {_FORM}")
            bars.append(_bar(part[1:-1]))
            part = ["1"]
        rest, start = rest + part, end
    return rest, bars


def _bar(inside: list[Token]) -> Bar:
    place = inside.index("|")
    double = inside[place + 1 : place + 2] == ["|"]
    slopes, grouping = inside[:place], inside[place + 1 + double :]
    if not slopes or not grouping or "|" in grouping or slopes.count("(") != slopes.count(")"):
        raise SyntaxError(f"a random term needs one bar, with something on each side. {_FORM}")
    kept: list[Token] = []
    intercept = True
    for token in slopes:
        removes = token == "0" or (token == "1" and kept[-1:] == ["-"])
        if removes and token == "1":
            kept[-1:] = ["+"]
        intercept &= not removes
        kept.append("1" if removes else token)
    return Bar(kept, grouping, intercept, not double)
