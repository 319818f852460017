"""Recovery loops, steam levels and heat pumps, proposed from a site's curves, and their Pareto front."""

from heatweave_engine.methods.loops.baselines import with_common_utilities
from heatweave_engine.methods.loops.method import appraise, solve, warm_up
from heatweave_engine.methods.loops.prices import has_heat_prices, priced_site

__all__ = ["appraise", "has_heat_prices", "priced_site", "solve", "warm_up", "with_common_utilities"]
