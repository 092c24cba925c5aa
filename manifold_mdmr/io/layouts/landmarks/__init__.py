"""Specimens with their landmarks and curves."""
