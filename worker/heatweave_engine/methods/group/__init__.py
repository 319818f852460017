"""Stream groups by belonging fractions."""

from heatweave_engine.methods.group.method import solve

__all__ = ["solve"]
