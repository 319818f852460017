"""Energy targets, the cheapest utility system, and what the restrictions cost."""

from heatweave_engine.methods.target.method import solve, warm_up

__all__ = ["solve", "warm_up"]
