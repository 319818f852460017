"""Utilities and units, compiled to one form: streams, fuel, power and costs that scale with a factor."""

from heatweave_engine.site.units.listed import compile_units
from heatweave_engine.site.units.model import Balance, UnitModel

__all__ = ["Balance", "UnitModel", "compile_units"]
