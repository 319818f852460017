"""Energy, area and cost against the approach temperature (Linnhoff and Ahmad 1990)."""

from heatweave_engine.methods.sweep.method import solve

__all__ = ["solve"]
