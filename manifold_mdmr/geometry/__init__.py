"""From points to distances. Nothing outside this package knows geomstats' internals."""

import logging

# Importing geomstats sets the root logger to INFO and gives it a handler. Undo both.
_root = logging.getLogger()
_level, _handlers = _root.level, _root.handlers[:]
try:
    import geomstats  # noqa: F401
finally:
    _root.setLevel(_level)
    _root.handlers[:] = _handlers

from . import fast  # noqa: E402, F401  # Importing the fast paths registers them.
