"""Tests with random effects. Read `covariance`, `reml`, `strata` and `rotation`, in that order."""
