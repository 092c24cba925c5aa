"""What the names of columns say of the points."""
