"""From distances and a design to a table. Nothing here knows of manifolds."""
