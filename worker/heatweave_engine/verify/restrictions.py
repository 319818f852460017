"""Who may heat whom, decided pair by pair from the site's own words."""

from collections.abc import Callable
from functools import cache

from heatweave import v1 as pb
from heatweave_engine.verify.streams import Stream, zone_steps

Zone = tuple[str, ...]


def zones_may_exchange(restrictions: pb.Restrictions) -> Callable[[Zone, Zone], bool]:
    """The test of whether the streams of two zones may exchange heat, forbidden pairs aside."""
    isolated = restrictions.isolate_zones or len(restrictions.links) > 0
    links: set[tuple[Zone, Zone, bool]] = set()
    for link in restrictions.links:
        one, other = zone_steps(link.zone_a), zone_steps(link.zone_b)
        links |= {(one, other, link.include_subzones), (other, one, link.include_subzones)}

    @cache
    def may_exchange(one: Zone, other: Zone) -> bool:
        depth = min(len(one), len(other))
        if not isolated or one[:depth] == other[:depth] or (one, other, False) in links:
            return True
        return any((one[:a], other[:b], True) in links for a in range(len(one) + 1) for b in range(len(other) + 1))

    return may_exchange


def may_heat(site: pb.Site) -> Callable[[Stream, Stream], bool]:
    """The test of whether a hot stream may heat a cold one. A stand-in utility serves process streams only."""
    may_exchange = zones_may_exchange(site.restrictions)
    forbidden = {(pair.hot, pair.cold) for pair in site.restrictions.forbidden}

    def allowed(hot: Stream, cold: Stream) -> bool:
        if not hot.hot or cold.hot or ((hot.stand_in or cold.stand_in) and hot.unit and cold.unit):
            return False
        names = ((one, other) for one in (hot.name, hot.owner) for other in (cold.name, cold.owner))
        return may_exchange(hot.zone, cold.zone) and (not forbidden or forbidden.isdisjoint(names))

    return allowed
