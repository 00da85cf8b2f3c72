"""The terms of the bound for atoms that flow on no grid (docs/bounds/streams.md)."""
