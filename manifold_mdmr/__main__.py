"""Make `python -m manifold_mdmr` the command line."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
