"""From points and a `Geometry` to a checked matrix of distances. Start at `measure`."""
