"""The exchanger network of least total annual cost."""

from heatweave_engine.methods.network.method import solve, warm_up

__all__ = ["solve", "warm_up"]
