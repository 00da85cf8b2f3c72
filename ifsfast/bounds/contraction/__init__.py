"""Lipschitz constants of sweeps that are not affine (docs/bounds/contraction.md)."""
