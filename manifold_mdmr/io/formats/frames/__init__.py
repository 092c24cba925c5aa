"""Formats of typed tables, which come through pandas."""
