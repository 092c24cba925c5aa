"""Distances to the groups' centres, on which the test of spread works."""
