"""Power by simulation, for any simulator on any manifold."""
