"""Numbers from measures and systems: integrals, distances, moments and cubature rules."""
