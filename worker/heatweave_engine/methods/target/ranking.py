"""Which single link, or single lifted ban, would save most: in money where the site has prices, and else in heat."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.methods.target.changes import Change
from heatweave_engine.methods.target.operation import Operate, Operation

CUT_SHORT = "The ranking of restrictions was cut short, and may miss better changes."


@dataclass(frozen=True)
class Pricing:
    """`affordable` is how many changes can be priced, each by a solve of its own. If that is not all of them,
    `estimate` says what each might save in a year, taking most care over so many of the highest.
    """

    operate: Operate
    cheapest: Operation
    affordable: int
    estimate: Callable[[Sequence[Change], int], Sequence[float]]


def most_money(changes: list[Change], pricing: Pricing, size: int, context: Context) -> list[Change] | None:
    """The changes that save most money, with their prices filled in; None if they could not all be priced."""
    context.progress("pricing restrictions")
    affordable = max(pricing.affordable, size + size // 2)
    priced = changes
    if len(changes) > affordable:
        estimates = dict(zip(changes, pricing.estimate(changes, affordable + 1), strict=True))
        # The estimates know only the process streams, so what reaches a unit is priced anyway, if there is room.
        room = sum(change.reaches_units for change in changes) <= affordable - size
        promising = sorted(changes, key=lambda change: (not (room and change.reaches_units), -estimates[change]))
        priced = promising[: size + room * sum(change.reaches_units for change in changes)]
    if not _price(priced, pricing, context):
        return None
    if len(priced) < len(changes):
        last_in = _by_money(priced)[size - 1].message.saving_per_year
        rivals = [one for one in promising[len(priced) :] if estimates[one] > last_in or one.reaches_units]
        further = rivals[: affordable - len(priced)]
        if not _price(further, pricing, context) or len(further) < len(rivals):
            context.warn(
                f"Only the most promising of the {len(changes):,} changes to the restrictions were priced, so the "
                "ranking may miss one. A larger ranking_size (--ranking-size) prices more."
            )
        priced = priced + [change for change in further if change.operated]
    return _by_money(priced)[:size]


def most_heat(
    changes: list[Change],
    most_saved: Callable[[Change], float],
    saved: Callable[[Change], float],
    size: int,
    context: Context,
) -> list[Change]:
    """The changes that save most heat. Only those whose bound could put them among the best are worked out in full."""
    bounds = {}
    with_time_to_spare = context.part(context.remaining / 2)
    for change in changes:
        if with_time_to_spare.expired:
            context.warn(CUT_SHORT)
            break
        bounds[change] = most_saved(change)
    best: list[tuple[float, Change]] = []
    for change in sorted(bounds, key=lambda change: (-bounds[change], not change.reaches_units)):
        if len(best) == size and bounds[change] <= best[-1][0]:
            break
        if context.expired:
            context.warn(CUT_SHORT)
            break
        best.append((saved(change) if bounds[change] else 0.0, change))
        best = sorted(best, key=lambda entry: (-entry[0], not entry[1].reaches_units))[:size]
    return [change for _, change in best]


def _by_money(changes: list[Change]) -> list[Change]:
    return sorted(changes, key=lambda change: -change.message.saving_per_year)


def _price(changes: Sequence[Change], pricing: Pricing, context: Context) -> bool:
    """Return whether all could be priced."""
    cheapest = pricing.cheapest

    def price(change: Change) -> bool:
        try:
            relaxed = None if context.expired else pricing.operate(change.restrictions(), cheapest)
        except NoAnswerError:
            return False
        if relaxed is None or (saved := cheapest.saving(relaxed)) is None:
            return False
        kept = relaxed if saved else cheapest
        change.operated, change.message.saving_per_year = kept.operated, saved
        change.message.heating_bought_saving_kw = cheapest.totals.heating_kw - kept.totals.heating_kw
        return True

    with ThreadPoolExecutor(context.threads) as pool:
        return all(list(pool.map(price, changes)))
