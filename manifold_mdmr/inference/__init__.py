"""From a Gower matrix and a design to a table. Nothing here knows of manifolds."""
