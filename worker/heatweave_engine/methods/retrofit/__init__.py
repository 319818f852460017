"""Retrofit: the cheapest changes to an existing network (Bütün et al. 2018)."""

import heatweave_engine.solvers  # noqa: F401 (Pyomo loads a second faster before SciPy than after it)
from heatweave_engine.methods.retrofit.method import solve

__all__ = ["solve"]
