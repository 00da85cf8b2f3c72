"""Answers from a measure that was computed on a grid (docs/bounds/integrals.md, "Integrals")."""
