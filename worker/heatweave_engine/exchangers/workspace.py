"""A network as the compiled searches hold it: one NumPy record, which kernels pass by pointer and change in place.

An exchanger keeps its slot for as long as it lives. Each stream has a linked list of its exchangers in the order of
flow, in which each is marked as opening a new group, opening a new branch of the group, or following on its branch. A
branch's flow is in proportion to its heat times its weight, so equal weights mix at one temperature.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.exchangers.balances import NONE, UNLIMITED, Balances
from heatweave_engine.exchangers.prices import annuity
from heatweave_engine.exchangers.profiles import Piece, Profiles
from heatweave_engine.exchangers.structure import Branch, Group, Structure, fractions

Workspace = Any  # a record of WORKSPACE

MOST_STREAMS, MOST_PIECES, MOST_SLOTS, MOST_TARIFFS = 1024, 8192, 4096, 1024
HOT, COLD = 0, 1
NEW_GROUP, NEW_BRANCH, ON_BRANCH = 0, 1, 2


def record(reals: str = "", whole: str = "", **others: Any) -> np.dtype[np.void]:
    """A record type with these real fields, these whole ones, and others of the types given."""
    fields = [(name, "f8") for name in reals.split()] + [(name, "i8") for name in whole.split()]
    return np.dtype([*fields, *others.items()], align=True)


# One side of an exchanger: its place in its stream's list, and the heat that the stream has exchanged at its two ends.
END = record("weight inlet outlet", "stream previous next mark")
# `area` and `ua` are what the duty needs in counter-current flow, before the correction factor. `price` is by the year.
# A free slot has no `load`, and names the next free one in `tariff`. `saved` is the change that last journalled it.
SLOT = record("load area ua price", "tariff saved", ends=(END, 2))
# A slot costs `fixed + coefficient * (area - free_m2) ** exponent` a year once its area is above `free_m2`. It may
# have `most_m2`, and come `relief_k` closer than its streams' `dt_cont`. A `pinned` one keeps its streams. With a
# `measured_u`, the area follows from that. Tariff 0 is that of every exchanger that a move adds.
TARIFF = record("fixed coefficient exponent free_m2 most_m2 relief_k measured_u", "pinned")
# What never changes of a stream: see `Balances`. `node` is the stream that keeps its balance, and `twin` the other
# side of its main. `ratio` is its load over that of its `lead`. An `excused` stream may fall short, at the penalty.
STREAM = record("load due most price ratio", "side process own_flows first last node twin lead excused")
# What does change: the first and the number of its exchangers, its added branches, and its node's heat.
ROUTE = record("heat operating shortfall", "first count splits saved")
# `cost` is the yearly operating cost and capital. `penalised` adds what steers a search towards meeting every limit,
# and `allowed` says that all are met. `short` counts the streams that fall short without being excused.
TOTALS = record("cost penalised operating capital shortfall", "count splits short too_small allowed free used")
CHECKPOINT = record(whole="slots routes", totals=TOTALS)
# The penalties: `unserved_price` on a kW of shortfall, `short_price` on each stream that is short however little, and
# `breach_price` on each exchanger or split too many.
RULES = record(
    "correction split_price least_kw most_operating unserved_price short_price breach_price",
    "most_exchangers most_splits",
)
WORKSPACE = record(
    # The least step of a move is `finest` powers of ten below the greatest. The last one `pushed` this heat along
    # `path`, and has `reshaped` the network unless it only shifted duties or flows.
    "finest pushed",
    "stream_count follower_count focus_count change level laid_out reshaped slots_saved routes_saved path_length visit",
    random="u8",
    totals=TOTALS,
    rules=RULES,
    checkpoints=(CHECKPOINT, 2),
    partner_counts=("i8", 2),
    utility_counts=("i8", 2),
    streams=(STREAM, MOST_STREAMS),
    routes=(ROUTE, MOST_STREAMS),
    slots=(SLOT, MOST_SLOTS),
    pieces=(record(" ".join(Piece._fields)), MOST_PIECES),
    tariffs=(TARIFF, MOST_TARIFFS),
    followers=("i8", MOST_STREAMS),
    # The streams that moves start from, those among them of each side, and each side's utilities and units.
    focus=("i8", MOST_STREAMS),
    partners=("i8", (2, MOST_STREAMS)),
    utilities=("i8", (2, MOST_STREAMS)),
    may_heat=("u1", (MOST_STREAMS, MOST_STREAMS)),
    slot_journal=(record(whole="index", before=SLOT), 4 * MOST_SLOTS),
    route_journal=(record(whole="index", before=ROUTE), 4 * MOST_STREAMS),
    path=(record("sign", "slot node"), 2 * MOST_STREAMS),
    visited=(record(whole="visit depth"), MOST_STREAMS),
)
# A copy of all in a workspace that moves change.
SNAPSHOT = record(totals=TOTALS, routes=(ROUTE, MOST_STREAMS), slots=(SLOT, MOST_SLOTS))


class Design(NamedTuple):
    """A network outside a workspace. `tariffs` may be left empty where every exchanger is new."""

    structure: Structure
    loads: list[float]
    tariffs: Sequence[int] = ()


def new_workspace(profiles: Profiles, balances: Balances, costs: pb.RetrofitCosts, seed: int = 0) -> Workspace:
    """A workspace with no exchanger and no limit, and with every stream in focus."""
    w = np.zeros(1, WORKSPACE).view(np.recarray)[0]
    plant, (pieces, first) = profiles.plant, profiles.table
    w.stream_count = count = len(plant.names)
    w.pieces[: len(pieces)] = pieces
    streams, index = w.streams[:count], np.arange(count)
    streams["load"], streams["due"], streams["most"] = profiles.loads, balances.due_kw, balances.most_kw
    streams["price"], streams["own_flows"], streams["lead"] = balances.price, balances.own_flows, balances.lead
    streams["side"], streams["process"] = ~plant.hot, [profiles.is_process(stream) for stream in range(count)]
    streams["first"], streams["last"] = first[:-1], np.array(first[1:]) - 1
    raised, followers = np.flatnonzero(balances.main != NONE), np.flatnonzero(balances.lead != NONE)
    streams["node"], streams["twin"] = np.where(balances.main == NONE, index, balances.main), balances.main
    streams["twin"][balances.main[raised]] = raised
    streams["ratio"][followers] = plant.loads[followers] / plant.loads[balances.lead[followers]]
    w.follower_count, w.followers[: len(followers)] = len(followers), followers

    takes_part = (balances.most_kw > 0) | ((streams["twin"] != NONE) & (balances.main == NONE))
    hots, colds = np.flatnonzero(takes_part & plant.hot), np.flatnonzero(takes_part & ~plant.hot)
    hottest = [max(one.t_start_c - one.dt_cont_k for one in profiles.pieces[stream]) for stream in hots]
    coldest = [min(one.t_start_c + one.dt_cont_k for one in profiles.pieces[stream]) for stream in colds]
    w.may_heat[np.ix_(hots, colds)] = plant.relation.matrix(hots, colds) & (np.subtract.outer(hottest, coldest) > -1e-9)
    for side, members in enumerate((hots, colds)):
        utilities = members[streams["process"][members] == 0]
        w.utility_counts[side], w.utilities[side, : len(utilities)] = len(utilities), utilities

    yearly = annuity(costs)
    price = yearly * costs.install, yearly * costs.purchase_coefficient, costs.purchase_exponent
    w.tariffs[0] = (*price, 0, UNLIMITED, 0, 0, False)
    rules = w.rules
    rules["correction"], rules["split_price"] = costs.lmtd_correction, yearly * costs.split
    rules["most_operating"], rules["most_exchangers"], rules["most_splits"] = UNLIMITED, MOST_SLOTS, MOST_SLOTS
    # An exchanger for the smallest stream, with a difference of 1 K, sets the scale of what serving a kW can cost.
    least_kw = min(load for load, process in zip(profiles.loads, streams["process"], strict=True) if process and load)
    dearest = price[0] + price[1] * (2 * max(piece.resistance for piece in pieces) * least_kw) ** price[2]
    rules["unserved_price"] = 10 * np.abs(balances.price).max() + dearest / least_kw + 1
    rules["short_price"] = 2 * dearest
    rules["breach_price"] = rules["unserved_price"] * np.mean(plant.loads[streams["process"] > 0]) / 10
    w.finest = 3
    reseed(w, seed)
    focus_on(w, np.flatnonzero(takes_part & (streams["own_flows"] == 0)))
    load(w, Design(Structure(profiles, [], {}), []))
    return w


def reseed(w: Workspace, *seed: int) -> None:
    w.random = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


def focus_on(w: Workspace, streams: Any) -> None:
    """Let moves start from these streams only, and choose new partners among them and the utilities."""
    streams = np.asarray(streams)
    w.focus_count, w.focus[: len(streams)] = len(streams), streams
    for side in (HOT, COLD):
        own = streams[w.streams["side"][streams] == side]
        w.partner_counts[side], w.partners[side, : len(own)] = len(own), own


def load(w: Workspace, design: Design) -> None:
    """Put a network into the workspace, exchanger i in slot i. `evaluation.evaluate_all` must follow."""
    structure, loads, tariffs = design
    count, whole = len(loads), structure.profiles.loads
    slots, routes = np.zeros(count, SLOT), np.zeros(w.stream_count, ROUTE)
    slots["load"], slots["tariff"], routes["first"] = loads, tariffs or 0, NONE
    lists: dict[int, list[tuple[int, int, float]]] = {stream: [] for pair in structure.pairs for stream in pair}
    for stream, groups in structure.routes.items():
        for group in groups:
            heats = [sum(loads[index] for index in branch.exchangers) for branch in group]
            for number, (branch, heat, share) in enumerate(zip(group, heats, fractions(group, heats), strict=True)):
                weight = share * sum(heats) / heat if heat > 0 else 1.0
                marks = [NEW_BRANCH if number else NEW_GROUP] + [ON_BRANCH] * (len(branch.exchangers) - 1)
                lists[stream] += [(index, mark, weight) for index, mark in zip(branch.exchangers, marks, strict=True)]
    for index, pair in enumerate(structure.pairs):
        for stream in pair:
            if stream not in structure.routes:
                lists[stream].append((index, NEW_BRANCH, 1.0))
    ends, sides, nodes = slots["ends"], w.streams["side"], w.streams["node"]
    for stream, members in lists.items():
        order = [NONE, *(index for index, _, _ in members), NONE]
        routes["first"][stream], routes["count"][stream] = order[1], len(members)
        routes["heat"][nodes[stream]] += (1 if nodes[stream] == stream else -1) * sum(loads[at] for at in order[1:-1])
        for at, (index, mark, weight) in enumerate(members):
            ends[index, sides[stream]] = (weight, 0, whole[stream], stream, order[at], order[at + 2], mark)
    w.slots[:count], w.routes[: len(routes)] = slots, routes
    w.totals["count"], w.totals["used"], w.totals["free"] = count, count, NONE


def unload(profiles: Profiles, slots: Any, routes: Any, own_flows: Any) -> Design:
    """The network in these slots and routes, which may be copies of a workspace's, in the order of its slots."""
    live = np.flatnonzero(slots["load"] > 0)
    index_of = {slot: index for index, slot in enumerate(live.tolist())}
    loads, ends = slots["load"][live].tolist(), slots["ends"]
    following, marks, weights = ends["next"].tolist(), ends["mark"].tolist(), ends["weight"].tolist()
    found: dict[int, list[Group]] = {}
    for stream, slot in enumerate(routes["first"][: len(profiles.loads)].tolist()):
        side = HOT if profiles.plant.hot[stream] else COLD
        groups: list[Group] = []
        while slot != NONE and not own_flows[stream]:
            if not groups or marks[slot][side] == NEW_GROUP:
                groups.append([])
            if not groups[-1] or marks[slot][side] == NEW_BRANCH:
                groups[-1].append(Branch([], weights[slot][side]))
            groups[-1][-1].exchangers.append(index_of[slot])
            slot = following[slot][side]
        if groups:
            found[stream] = [part for group in groups for part in _with_fractions(group, loads)]
    pairs = [(hot, cold) for hot, cold in ends["stream"][live].tolist()]
    return Design(Structure(profiles, pairs, found), loads, slots["tariff"][live].tolist())


def _with_fractions(group: Group, loads: list[float]) -> list[Group]:
    """A group with fractions in place of weights. One that does not split is a group for each of its exchangers."""
    if len(group) == 1:
        return [[Branch([index])] for index in group[0].exchangers]
    flows = [(branch.fraction or 1) * sum(loads[index] for index in branch.exchangers) for branch in group]
    return [[Branch(branch.exchangers, flow / sum(flows)) for branch, flow in zip(group, flows, strict=True)]]
