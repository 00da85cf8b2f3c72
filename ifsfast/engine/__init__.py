"""Sweeps: the hot loop, the ways to take one sweep, and the calls that run many."""
