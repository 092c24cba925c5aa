"""Researchers' own files: matrices, time series, tables of points, distances and participants."""

from .assembly import read_study
from .participants import read_participants
from .study import Study

__all__ = ["Study", "read_participants", "read_study"]
