"""The command line. It holds no statistics."""

import contextlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .. import __version__
from .arguments import make_parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and give its exit status."""
    options = vars(make_parser(__version__).parse_args(arguments))
    notes: list[str] = []

    def tell(message: Any, *where: Any) -> None:
        if (text := _in_flags(str(message), options)) not in notes:
            notes.append(text)
            print(f"Note: {text}", file=sys.stderr)

    try:
        from .._messages import MDMRWarning
        from .running import run

        with warnings.catch_warnings():
            warnings.simplefilter("always", MDMRWarning)
            warnings.showwarning = tell  # type: ignore[assignment]
            _print(run(options, notes, tell))
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if options.get("traceback"):
            raise
        message = " ".join([str(error) or type(error).__name__, *getattr(error, "__notes__", [])])
        if not isinstance(error, ValueError | OSError | MemoryError):
            message = f"{error!r}. That is a fault in manifold-mdmr: --traceback shows where."
        print(f"manifold-mdmr: error: {_in_flags(message, options)}", file=sys.stderr)
        return 1
    return 0


def _print(text: str) -> None:
    with contextlib.suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    print(text, end="", flush=True)


def _in_flags(message: str, options: dict[str, Any]) -> str:
    """Respell the library's advice, such as missing='drop', for the command line."""

    def flag(match: re.Match[str]) -> str:
        name, value = match[1], match[2] or ""
        if name not in options:
            return match[0]
        value = value if value in ("'.'", "','") else value.strip("'").removeprefix("True")
        return f"--{name.replace('_', '-')} {value}".rstrip()

    for python, shell in _RESPELT.items():
        message = message.replace(python, shell)
    return re.sub(r"(?<![\w'-])([a-z_]+)=('[^' ]*'|True|\d+)?", flag, message)


_RESPELT = {
    " (kind='distances')": "",
    "turn them back into correlations with np.tanh, and give each matrix a unit diagonal": (
        "pass --fisher-z"
    ),
    "Drop such frames with sample_mask=": "Take such frames out of the file",
    " (without a formula, pass a pd.Categorical)": "",
    " and convert it with pd.to_numeric": "",
    "as in regions=[0, 1, 2, 3], or names": "as in --signal-regions 0 1 2 3, or a table with --regions",
    "move them to the first with np.moveaxis(points, -1, 0)": "pass --sample-axis last",
}
