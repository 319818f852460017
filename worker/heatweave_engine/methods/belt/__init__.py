"""The heat belt of Bagajewicz and Rodera: one pair of lines that carries heat between plants in a row."""

from heatweave_engine.methods.belt.method import solve
from heatweave_engine.methods.belt.search import warm_up

__all__ = ["solve", "warm_up"]
