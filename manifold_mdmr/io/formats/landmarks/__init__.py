"""Formats of landmarks. Each gives a list of specimens."""
