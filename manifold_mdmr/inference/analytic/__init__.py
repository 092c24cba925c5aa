"""p-values without resampling."""
