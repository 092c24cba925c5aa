"""Work in tangent spaces, for any geometry that has exp and log."""
