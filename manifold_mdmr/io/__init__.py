"""Researchers' own files: matrices, time series, tables of points, distances and participants."""

from .participants import read_participants
from .study import Study, read_study

__all__ = ["Study", "read_participants", "read_study"]
