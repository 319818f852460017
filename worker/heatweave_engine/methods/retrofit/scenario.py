"""One scenario: its utility system, the search for its work lists, and their economics."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.methods.retrofit.areas import DEFAULT_HTC_KW_PER_M2_K, LEAST_APPROACH_K, with_film_coefficients
from heatweave_engine.methods.retrofit.costs import annuity
from heatweave_engine.methods.retrofit.housing import Network, Stock
from heatweave_engine.methods.retrofit.problem import build_problem
from heatweave_engine.methods.retrofit.rating import rated
from heatweave_engine.methods.retrofit.search import proven
from heatweave_engine.methods.retrofit.standing import listing
from heatweave_engine.methods.retrofit.worklist import work_list
from heatweave_engine.models.utilities import Integration

_RATING_S = 10.0
NAMES = {
    pb.RETROFIT_SCENARIO_KIND_AS_IT_STANDS: "As it stands",
    pb.RETROFIT_SCENARIO_KIND_PRESENT_UTILITIES: "Present utilities used better",
    pb.RETROFIT_SCENARIO_KIND_PROPOSED_UNITS: "With the proposed units",
}


def stock_for(
    integration: Integration, exchangers: Sequence[pb.Exchanger], costs: pb.RetrofitCosts, context: Context
) -> Stock:
    """Set up the retrofit of a utility system, and warn of what its areas rest on."""
    plant, missing = with_film_coefficients(integration.balanced)
    if missing:
        default = f"{DEFAULT_HTC_KW_PER_M2_K:g} kW/m²K"
        context.warn(f"No film coefficient is given for {listing(missing)}: the areas assume {default}.")
    if integration.factors[-2:].any():
        context.warn("The areas on utilities that the site does not list rest on assumed temperatures; list them.")
    shift, hot = plant.segments.shift, plant.hot[plant.segments.stream]
    if shift[hot].min() - shift[~hot].max() < LEAST_APPROACH_K:
        context.warn(f"The areas take the approach temperature to be at least {LEAST_APPROACH_K:g} K.")
    problem = build_problem(plant, {(one.hot, one.cold) for one in exchangers}, costs.lmtd_correction)
    if not problem.complete:
        context.warn("The site is so large that only its most promising matches were searched, and no bound sought.")
    stock = Stock(problem, exchangers, costs)
    existing = {pair: float(stock.area[own].sum()) for pair, own in stock.own.items() if problem.charged[pair]}
    return Stock(
        rated(problem, existing, costs.lmtd_correction, context.part(min(_RATING_S, 0.2 * context.remaining))),
        exchangers,
        costs,
    )


def with_bound(solution: pb.RetrofitSolution, bound: float) -> pb.RetrofitSolution:
    solution.bound, solution.proven = min(bound, solution.cost), proven(solution.cost, bound)
    return solution


class Accounts:
    """The economics of reaching a utility system from the site as it stands."""

    def __init__(
        self, after: Integration, before: Integration | None, proposed: set[str], costs: pb.RetrofitCosts
    ) -> None:
        self.after, self.before, self.proposed, self.costs = after, before, proposed, costs

    @cached_property
    def note(self) -> str:
        """Why the operating cost after the work is unknown; empty if it is known."""
        if not self.after.listed:
            return "The operating cost is unknown: the site lists no utilities."
        if self.after.unserved_kw:
            return (
                f"The operating cost is unknown: the listed utilities leave {self.after.unserved_kw:,.6g} kW unserved."
            )
        return ""

    def economics(self, cost: float) -> pb.RetrofitEconomics:
        """For work on the network of this cost."""
        system, yearly = self.after.system, annuity(self.costs)
        new = {unit.name for unit in self.after.plant.units if unit.owner in self.proposed}
        economics = pb.RetrofitEconomics(
            network_investment_per_year=cost * yearly,
            unit_investment_per_year=system.totals.investment_per_year,
            capital_cost=cost + sum(unit.investment_per_year for unit in system.units if unit.name in new) / yearly,
        )
        if self.before:
            economics.operating_cost_before_per_year = self.before.system.operating_cost_per_year
        if self.note:
            return economics
        economics.operating_cost_after_per_year = after = system.operating_cost_per_year
        economics.total_cost_per_year = system.totals.total_cost_per_year + cost * yearly
        if self.before:
            before = economics.operating_cost_before_per_year
            economics.saving_per_year = saving = 0 if np.isclose(before, after, rtol=1e-7, atol=0) else before - after
            if saving > 0 or saving == economics.capital_cost == 0:
                economics.payback_years = economics.capital_cost / (saving or 1)
        return economics

    def solution(self, stock: Stock, network: Network, bound: float) -> pb.RetrofitSolution:
        solution = work_list(stock, network)
        solution.economics.CopyFrom(self.economics(solution.cost))
        return with_bound(solution, bound)

    def scenario(
        self, kind: pb.RetrofitScenarioKind.ValueType, best: pb.RetrofitSolution | None
    ) -> pb.RetrofitScenario:
        scenario = pb.RetrofitScenario(kind=kind, name=NAMES[kind], utilities=self.after.system, note=self.note)
        if best is not None:
            scenario.solution.CopyFrom(best)
            scenario.economics.CopyFrom(best.economics)
        elif kind == pb.RETROFIT_SCENARIO_KIND_AS_IT_STANDS:
            scenario.economics.CopyFrom(self.economics(0))
            scenario.economics.ClearField("payback_years")
        else:
            scenario.note = f"No work list was found in the time given. {self.note}".strip()
        return scenario
