"""Heat load distribution: the fewest matches, or exchangers, that meet every duty."""

from heatweave_engine.methods.hld.method import solve, warm_up

__all__ = ["solve", "warm_up"]
