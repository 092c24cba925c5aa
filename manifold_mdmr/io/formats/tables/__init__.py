"""Formats that hold one table of cells."""
