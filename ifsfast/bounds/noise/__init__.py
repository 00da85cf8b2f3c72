"""The terms of the bound for a system with noise (docs/noise.md)."""
