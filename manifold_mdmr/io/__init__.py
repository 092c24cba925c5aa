"""Researchers' files."""
