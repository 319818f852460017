"""The heat belt of Bagajewicz and Rodera: one pair of lines that carries heat between plants in a row."""

# Pyomo must load before Numba does, or it also loads most of SciPy.
from heatweave_engine import solvers  # noqa: F401
from heatweave_engine.methods.belt.method import solve
from heatweave_engine.methods.belt.search import warm_up

__all__ = ["solve", "warm_up"]
