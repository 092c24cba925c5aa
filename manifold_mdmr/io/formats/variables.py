"""What a file of arrays holds."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np


@dataclass(frozen=True)
class Unread:
    """A variable that cannot be used. That is an error only if it is needed."""

    #: What it is, worded to follow "the variable 'x' is", and what to do about it.
    what: str
    advice: str
    #: The axes that it is taken to have, in the search for the response.
    rank: int = 0


#: An array of numbers or texts, or a list of arrays whose shapes may differ.
Variable: TypeAlias = np.ndarray | list[np.ndarray] | Unread
Variables: TypeAlias = dict[str, Variable]
