"""The affine-invariant and Bures–Wasserstein distances between all pairs of SPD matrices."""
