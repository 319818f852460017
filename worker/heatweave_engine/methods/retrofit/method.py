"""The `retrofit` method: energy integration first, then the cheapest work on the network, for each scenario."""

from copy import copy

import numpy as np

from heatweave import v1 as pb
from heatweave._names import exchanger_sides
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.methods.retrofit.alternatives import Alternatives
from heatweave_engine.methods.retrofit.costs import with_defaults
from heatweave_engine.methods.retrofit.scenario import NAMES, Accounts, stock_for
from heatweave_engine.methods.retrofit.search import Search, proven
from heatweave_engine.methods.retrofit.standing import UnknownError, as_it_stands, listing
from heatweave_engine.models.utilities import Integration, integrate
from heatweave_engine.site.plant import Plant, compile_site
from heatweave_engine.thermo import recovery

_STANDING = pb.RETROFIT_SCENARIO_KIND_AS_IT_STANDS
_PRESENT = pb.RETROFIT_SCENARIO_KIND_PRESENT_UTILITIES
_PROPOSED = pb.RETROFIT_SCENARIO_KIND_PROPOSED_UNITS
# The parts of the time left that choosing a utility system, and the scenario without the proposed units, may take.
_INTEGRATION_SHARE, _PRESENT_SHARE = 0.4, 0.15


def solve(site: pb.Site, request: pb.RetrofitRequest, context: Context) -> pb.RetrofitResult:
    job = _Job(site, request, context)
    result = pb.RetrofitResult(costs=job.costs, scenarios=[job.standing_scenario()])
    kind = _PROPOSED if job.proposed else _PRESENT
    accounts = job.accounts(compile_site(site))
    accounts.after.warn_of_unserved(context)
    main = Alternatives(job.search(accounts, kind, context), accounts, context)
    main.start()
    if job.uses_proposed(accounts.after):
        result.scenarios.append(job.present_scenario())
    main.finish(request)
    if not main.solutions:
        raise NoAnswerError(pb.TERMINATION_NO_SOLUTION_FOUND, "No work list was found in the time given.")

    result.solutions.extend(sorted(main.solutions, key=lambda solution: solution.cost))
    best, first = result.solutions[0], main.solutions[0]
    if job.proposed and not job.uses_proposed(accounts.after):
        context.warn("No proposed unit is worth building at these prices.")
        result.scenarios.append(accounts.scenario(_PRESENT, best))
    result.scenarios.append(accounts.scenario(kind, best))
    summary = result.summary
    summary.objective, summary.bound = best.cost, min(first.bound, best.cost)
    result.gap_percent = 0 if proven(best.cost, summary.bound) else 100 * (1 - summary.bound / best.cost)
    summary.termination = pb.TERMINATION_OPTIMAL if first.proven and accounts.after.optimal else pb.TERMINATION_FEASIBLE
    if main.cut_short or not accounts.after.optimal:
        summary.limit = context.limit
    return result


class _Job:
    """What the scenarios of a site share."""

    def __init__(self, site: pb.Site, request: pb.RetrofitRequest, context: Context) -> None:
        self.request, self.context = request, context
        self.costs = with_defaults(site.retrofit_costs)
        self.proposed = {unit.name for unit in site.units if unit.proposed}
        self.exchangers = [copy(exchanger) for exchanger in site.exchangers]
        hot, cold = exchanger_sides(site)
        for exchanger in self.exchangers:
            exchanger.hot, exchanger.cold = hot[exchanger.hot][0], cold[exchanger.cold][0]
        present = copy(site)
        del present.units[:]
        present.units.extend(unit for unit in site.units if not unit.proposed)
        self.present = compile_site(present)
        self.before: Integration | None = None
        self._warn_of_broken_restrictions()

    def standing_scenario(self) -> pb.RetrofitScenario:
        try:
            self.before = as_it_stands(self.present, self.exchangers, self._integration_time())
        except (UnknownError, NoAnswerError) as reason:
            note = f"The cost as it stands, and so the saving and payback, are unknown: {str(reason).rstrip('.')}."
            self.context.warn(note)
            return pb.RetrofitScenario(kind=_STANDING, name=NAMES[_STANDING], note=note)
        return Accounts(self.before, self.before, self.proposed, self.costs).scenario(_STANDING, None)

    def present_scenario(self) -> pb.RetrofitScenario:
        try:
            accounts = self.accounts(self.present)
        except NoAnswerError as reason:
            return pb.RetrofitScenario(kind=_PRESENT, name=NAMES[_PRESENT], note=str(reason))
        context = self.context.part(_PRESENT_SHARE * self.context.remaining)
        search = self.search(accounts, _PRESENT, context)
        search.annealer.start(self.context)
        network = search.next(context).network
        return accounts.scenario(_PRESENT, accounts.solution(search.stock, network, search.bound) if network else None)

    def accounts(self, plant: Plant) -> Accounts:
        cheapest = integrate(plant, self._integration_time())
        if not cheapest.optimal:
            self.context.warn("A utility system was not proven the cheapest in the time given.")
        return Accounts(self._standing_if_as_good(cheapest), self.before, self.proposed, self.costs)

    def search(self, accounts: Accounts, kind: pb.RetrofitScenarioKind.ValueType, context: Context) -> Search:
        stock = stock_for(accounts.after, self.exchangers, self.costs, context)
        tolerance = self.request.gap_tolerance_percent / 100 if self.request.HasField("gap_tolerance_percent") else None
        return Search(stock, tolerance, context.options.seed, NAMES[kind].lower())

    def uses_proposed(self, integration: Integration) -> bool:
        running = zip(integration.plant.units, integration.factors, strict=True)
        return any(factor and unit.owner in self.proposed for unit, factor in running)

    def _integration_time(self) -> Context:
        return self.context.part(max(_INTEGRATION_SHARE * self.context.remaining, 2))

    def _standing_if_as_good(self, cheapest: Integration) -> Integration:
        """Of equally good utility systems, the one that the site runs now asks for no work."""
        if self.before is None or cheapest.unserved_kw:
            return cheapest
        now, best = self.before.system.totals, cheapest.system.totals
        for field in ("total_cost_per_year", "heating_kw", "cooling_kw"):
            if getattr(now, field) > getattr(best, field) + 1e-7 * abs(getattr(best, field)):
                return cheapest
        balanced = self.before.balanced
        needs = recovery.targets(balanced)
        feasible = np.all(np.array([needs.hot_utility, needs.cold_utility]) <= 1e-10 * balanced.loads.sum())
        return self.before if feasible else cheapest

    def _warn_of_broken_restrictions(self) -> None:
        plant = self.present.with_supplied_utilities()
        group = dict(zip(plant.names, plant.relation.group.tolist(), strict=True))
        running = [one for one in self.exchangers if one.hot in group and one.cold in group]
        if broken := [one.name for one in running if not plant.relation.allowed[group[one.hot], group[one.cold]]]:
            self.context.warn(f"The restrictions do not let these exchangers stay as they are: {listing(broken)}.")
