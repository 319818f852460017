"""Pyomo blocks that the methods compose: the transshipment of heat, and the utility system."""
