"""Envelope composite curves: the heat that transfer units must carry for the restrictions to cost nothing."""

from heatweave_engine.methods.envelope.hottest_first import warm_up
from heatweave_engine.methods.envelope.method import solve, split_transfer_units

__all__ = ["solve", "split_transfer_units", "warm_up"]
