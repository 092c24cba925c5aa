"""Quicker ways to the same pseudo-F, for designs of a special form."""
