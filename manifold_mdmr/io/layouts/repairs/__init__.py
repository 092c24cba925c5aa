"""Changes to the numbers that were read. Each is asked for, or is told."""
