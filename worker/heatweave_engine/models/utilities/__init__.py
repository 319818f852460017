"""Utility integration: the factors at which the site's units meet the process's needs at least cost.

`economy` has the units' side of the model. The heat balances of each period come from `merged_intervals` or
`pinch_cuts`, which are equivalent, or from `parallel`. `search` solves it, and `accounts` prices the answer.
"""

from heatweave_engine.models.utilities.integration import Integration, Year, integrate, integrate_periods

__all__ = ["Integration", "Year", "integrate", "integrate_periods"]
