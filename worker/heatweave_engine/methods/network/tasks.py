"""What one core does in a round of the search: go downhill, design afresh, or rework parts of a network."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from heatweave_engine.arrays import Ints
from heatweave_engine.context import Context
from heatweave_engine.methods.network.runs import Network, Pair, Random, Runner, better

# Ranges from which each run draws its own, since no one value suits all sites: its moves for each stream, the streams
# that it reworks, and its first temperature as a part of what an exchanger has at stake.
_MOVES_EACH, _REWORKED, _HOTTEST = (1500, 7000), (6, 24), (0.05, 0.4)


def descend(
    start: Network, moves: int, runner: Runner, random: Random, context: Context, finest: float = 3.0
) -> Network:
    """Anneal so cold that only gains are kept, with steps down to this power of ten below the greatest."""
    cold = runner.stakes(start, runner.everything)[0] * 10**-finest
    return runner.run(start, runner.everything, moves, (cold, cold / 100), random, context, finest=finest)


def run_lengths(streams: int, moves: float, longer: float, random: Random) -> Iterator[int]:
    """Share moves out among new designs. What is too little for one is dropped."""
    while moves > _MOVES_EACH[0] * streams / 2:
        length = int(min(_length(streams, longer, random), moves))
        yield length
        moves -= length


def design_afresh(
    best: Network, unlike: Sequence[Network], moves: int, runner: Runner, random: Random, context: Context
) -> Network:
    """Anneal from no exchanger at all. The best network only sets the scale of the temperature."""
    start, streams = differing(unlike, runner, random), runner.everything
    temperatures = _temperatures(*runner.stakes(best, streams), random)
    found = runner.run(start, streams, moves, temperatures, random, context, cleared=len(streams))
    return descend(found, moves // 20, runner, random, context)


def rework(
    best: Network,
    unlike: Sequence[Network],
    moves: int,
    longer: float,
    runner: Runner,
    random: Random,
    context: Context,
) -> Network:
    """Anneal one part of a network after another, and keep each that comes out better."""
    until, around = runner.moves + moves, []
    if unlike and random.random() < 0.5:
        best = differing(unlike, runner, random)
        around = [stream for pair in sorted(best.banned) for stream in pair]
    while (before := runner.moves) < until and not context.expired:
        focus, enclosed = _neighbourhood(best, around, runner, random)
        stakes, around = runner.stakes(best, focus), []
        length = int(min(_length(len(focus), longer, random), moves))
        # Whole subnetworks are best designed anew. A part of a larger one seldom finds its way back from nothing.
        cleared = enclosed * (random.random() < (0.7 if enclosed == len(focus) else 0.2))
        found = runner.run(best, focus, length, _temperatures(*stakes, random), random, context, cleared=cleared)
        if found.cost < best.cost + stakes[0] / 5:
            found = runner.run(found, focus, length // 10, (stakes[0] / 300, stakes[0] / 1e5), random, context)
        best = better(best, found)
        if runner.moves == before:
            break
    return best


def differing(unlike: Sequence[Network], runner: Runner, random: Random) -> Network:
    """A start that may not have a random match of each of these networks: what is left of one of them, or nothing."""
    banned: set[Pair] = set()
    for network in unlike:
        if network.matches and not banned & network.matches:
            banned.add(sorted(network.matches)[random.integers(len(network.matches))])
    starts = [unlike[int(random.integers(len(unlike)))], runner.empty] if unlike else [runner.empty]
    return next(found for start in starts if (found := runner.evaluated(start, frozenset(banned))))


def _neighbourhood(network: Network, around: list[int], runner: Runner, random: Random) -> tuple[Ints, int]:
    """Some streams that could exchange heat, with their partners. So many come first as have all theirs among them."""
    wanted = min(round(_between(*_REWORKED, random)), len(runner.everything))
    inside = np.isin(np.arange(len(network.routes)), runner.everything)
    partners: dict[int, list[int]] = {stream: [] for stream in runner.everything.tolist()}
    for hot, cold in network.pairs[inside[network.pairs].all(axis=1)].tolist():
        partners[hot].append(cold)
        partners[cold].append(hot)
    short = [] if network.allowed else random.permutation(np.flatnonzero(network.routes["shortfall"]))[:2].tolist()
    chosen = dict.fromkeys(stream for stream in around + short if inside[stream])
    followed: list[int] = []
    while len(chosen) < wanted or len(followed) < len(chosen) < 1.5 * wanted:
        if waiting := [stream for stream in chosen if stream not in followed]:
            followed.append(waiting[random.integers(len(waiting))])
            chosen |= dict.fromkeys(partners[followed[-1]][:wanted])
        else:
            others = inside & ~np.isin(np.arange(len(inside)), followed)
            near = others & (runner.may_heat[followed].any(axis=0) | runner.may_heat[:, followed].any(axis=1))
            chosen[int(random.choice(np.flatnonzero(near if near.any() else others)))] = None
    enclosed = [stream for stream in chosen if all(other in chosen for other in partners[stream])]
    return np.array(enclosed + [stream for stream in chosen if stream not in enclosed]), len(enclosed)


def _length(streams: int, longer: float, random: Random) -> float:
    """The moves of a run. The longest may be `longer` times as long as at first."""
    return streams * _between(_MOVES_EACH[0], _MOVES_EACH[1] * longer, random)


def _between(low: float, high: float, random: Random) -> float:
    return float(low * (high / low) ** random.random())


def _temperatures(price: float, with_energy: float, random: Random) -> tuple[float, float]:
    """A change of structure puts at stake between an exchanger's price and that with its utility's."""
    hot = math.sqrt(price * with_energy) * _between(*_HOTTEST, random)
    return hot, min(hot / 6, price / 30)
