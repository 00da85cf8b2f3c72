"""The terms of the bound for a system with noise (docs/bounds/noise.md)."""
