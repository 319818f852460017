"""Heat load distribution: the fewest matches that meet every duty."""

from heatweave_engine.methods.hld.method import distribute, solve, warm_up

__all__ = ["distribute", "solve", "warm_up"]
