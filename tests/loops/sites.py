"""Sites of two or three streams whose loops can be worked out by hand."""

from copy import copy

from heatweave import v1 as pb
from tests.sites import answer, cold, hot, restrict, utility

PATIENT = pb.SolveOptions(time_limit_s=280)


def zoned(*streams, heat=0.04, cooling=0.004, **fields):
    """Isolated zones with steam at 260 °C and cooling water at 10 °C."""
    utilities = [utility("steam", "hot", 260, heat, co2_kg_per_kwh=0.2), utility("water", "cold", 10, cooling)]
    return restrict(pb.Site(streams=streams, utilities=utilities, **fields), True)


def two_zones(**fields):
    """Zone a can give zone b all its 700 kW."""
    return zoned(hot("oil", 130, 60, 700, "a"), cold("feed", 20, 90, 700, "b"), **fields)


def proposed(site, **fields):
    return answer("loops", site, PATIENT, **{"evaluations": 0} | fields)


def pasted(site, units):
    """The targets of the site with these units."""
    site = copy(site)
    site.units.extend(units)
    result = answer("target", site, PATIENT, ranking_size=0)
    assert not result.totals.unserved
    return result
