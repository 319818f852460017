"""The best order of a few plants."""

from collections.abc import Callable

from heatweave_engine.context import Context
from heatweave_engine.methods.belt.members import Order
from heatweave_engine.methods.belt.search import Search
from heatweave_engine.tolerances import SAME_OBJECTIVE

# Each stage gives its orders one annealing run of so many steps, or two, and a third of them go on.
_STAGES = ((1, 10_000), (2, 20_000), (2, 60_000))
_FINALISTS = 3


def search_orders(bound_of: dict[Order, float], search_for: Callable[[Order], Search], context: Context) -> bool:
    """Search every order whose bound could beat the best belt so far. Return whether time ran out.

    Among orders that save the same, those listed first are found first.
    """
    highest = max(bound_of.values())
    orders = sorted(bound_of, key=lambda order: bound_of[order] < (1 - SAME_OBJECTIVE) * highest)
    searches = {orders[0]: search_for(orders[0])}
    searches[orders[0]].start(context)
    searches[orders[0]].round(context)

    def hopeful(order: Order) -> bool:
        return max(search.best.saving for search in searches.values()) < (1 - SAME_OBJECTIVE) * bound_of[order]

    for runs, steps in _STAGES:
        for order in filter(hopeful, orders):
            if context.expired:
                return True
            if order not in searches:
                searches[order] = search_for(order)
            searches[order].anneal(context, runs, steps)
        ranked = sorted(filter(searches.__contains__, orders), key=lambda order: -searches[order].best.merit)
        orders = ranked[: max(_FINALISTS, len(ranked) // 3)]
    for order in filter(hopeful, orders[:_FINALISTS]):
        searches[order].round(context)
    leader = max(orders, key=lambda order: searches[order].best.merit)
    if hopeful(leader):
        searches[leader].improve(context, patience(leader))
    return context.expired


def patience(order: Order) -> int:
    """How many rounds without a gain end the search for a belt past these plants."""
    return min(len(order) - 1, 6)
