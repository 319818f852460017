"""The parts of a target's report that are about its zones."""

from collections.abc import Iterator, Sequence
from functools import partial

from heatweave import v1 as pb
from heatweave.reports._outline import POINT, Block, Field, Listing, Plot, Spec, kw, names, numbered, pinches, points
from heatweave.reports._plots import curves, style
from heatweave.reports._plots.bars import MOST_BARS, Series, bars
from heatweave.reports._plots.profiles import site_profiles
from heatweave.reports._plots.zones import caption, zone_graph

_NEEDS = [kw("hot_utility_kw", "Hot utility"), kw("cold_utility_kw", "Cold utility")]


def total_site(result: pb.TargetResult) -> Iterator[Block]:
    profiles = result.site_profiles
    if not profiles.source.t_c and not profiles.sink.t_c:
        return
    note = "What the zones have left, and still need, once each has recovered its own heat."
    if profiles.levels:
        note += (
            " A main saves heating where it is both raised on the left and used on the right. The utilities may run "
            "past the profiles, since they also use heat that a zone could have recovered itself."
        )
    yield Plot("site_profiles", "Total-site source and sink profiles", partial(site_profiles, profiles), note)
    every = points([("source", profiles.source), ("sink", profiles.sink)])
    yield Listing("site_profiles", "Site profiles' points", every, POINT, detail=True, on_page=False)


def blocks(result: pb.TargetResult) -> Iterator[Block]:
    if len(result.zones) > 2:
        note = f"The {MOST_BARS} zones that need most." if len(result.zones) > MOST_BARS else ""
        yield Plot("zones", "What each zone needs on its own", partial(_zone_bars, result.zones), note)
    in_order = sorted(result.zones, key=lambda zone: zone.zone.split("/"))
    restricted = any(zone.hot_utility_kw != zone.unrestricted_hot_utility_kw for zone in result.zones)
    fields = [
        Field("zone", "Zone"),
        *_NEEDS,
        kw("heat_recovery_kw", "Recovery"),
        kw("unrestricted_hot_utility_kw", "Hot, unrestricted")._replace(telling=restricted),
        kw("unrestricted_cold_utility_kw", "Cold, unrestricted")._replace(telling=restricted),
        pinches(),
    ]
    note = (
        "A zone includes those within it. Its pinches and curves are without the restrictions inside it." * restricted
    )
    title = "Each zone on its own" + f", in {result.period_shown}" * bool(result.periods)
    yield Listing("zones", title, in_order, fields, note)
    for zone in in_order:
        draw = partial(curves.composite, zone.curves, 320)
        yield Plot(f"composite:{zone.zone}", f"{zone.zone}: composite curves", draw, fold="Each zone's curves")
        draw = partial(curves.grand, zone.curves.grand, zone.pinches_shifted_c, 320)
        yield Plot(f"grand:{zone.zone}", f"{zone.zone}: grand composite curve", draw, fold="Each zone's curves")
    every = (
        (zone.zone, *point)
        for zone in result.zones
        for point in points((field.name, curve) for field, curve in zone.curves.ListFields())
    )
    fields = [Field("zone", "Zone"), *POINT]
    yield Listing("zone_curves", "Zones' curve points", every, fields, detail=True, on_page=False)
    yield from _cliques(result.zone_graph)


def _zone_bars(every: Sequence[pb.ZoneTarget]) -> Spec:
    shown = sorted(every, key=lambda zone: -zone.hot_utility_kw - zone.cold_utility_kw)[:MOST_BARS]
    series = [
        Series("Hot utility", style.HOT, [zone.hot_utility_kw for zone in shown]),
        Series("Cold utility", style.COLD, [zone.cold_utility_kw for zone in shown]),
    ]
    return bars([zone.zone for zone in shown], series, "Heat (kW)")


def _cliques(graph: pb.ZoneGraph) -> Iterator[Block]:
    if graph.zones:
        yield Plot("zone_graph", "Zone graph and cliques", partial(zone_graph, graph), caption(graph))
    # Without links the cliques only repeat the zones.
    yield Listing(
        "cliques",
        "Cliques",
        *numbered("clique", "Clique", graph.cliques, [names("zones", "Zones"), *_NEEDS, pinches()]),
        "The zones of a clique may all exchange heat with each other.",
        folded=not graph.edges,
    )
    yield Listing(
        "pivot_loads",
        "Loads of the streams that several cliques share",
        (
            (at, each.stream, each.load_kw, each.fraction)
            for at, clique in enumerate(graph.cliques, 1)
            for each in clique.pivot_loads
        ),
        [
            Field("clique", "Clique", ",d"),
            Field("stream", "Stream"),
            kw("load_kw", "Load"),
            Field("fraction", "Share", ".1%"),
        ],
        "Other share-outs may reach the same target.",
        folded=True,
    )
    fields = [Field("zone_a", "Zone"), Field("zone_b", "May exchange with")]
    yield Listing("links", "Zones that may exchange", graph.edges, fields, detail=True, on_page=False)
