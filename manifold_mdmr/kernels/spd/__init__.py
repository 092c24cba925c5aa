"""Kernels on stacks of positive definite matrices, a matrix or a pair in each lane."""
