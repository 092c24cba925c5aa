"""The affine-invariant distance between all pairs of SPD matrices."""
