"""From a formula and a table to subspaces and exchangeability. Nothing here knows of distances."""
