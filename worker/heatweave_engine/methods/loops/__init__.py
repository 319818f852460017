"""Recovery loops and steam levels, proposed from the envelope, and the Pareto front of their temperatures."""

from heatweave_engine.methods.loops.method import design_loops, solve, warm_up

__all__ = ["design_loops", "solve", "warm_up"]
