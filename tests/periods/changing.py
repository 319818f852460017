"""Seeded sites with periods or a batch schedule."""

import random
from copy import copy

from heatweave import v1 as pb
from tests.sites import random_site, restrict, utility


def varied_site(seed, streams=8):
    """With soft streams for a third of the seeds, and restrictions for half."""
    site = random_site(seed, streams, zones=["a", "b", "c", "*"], step=10)
    for stream in site.streams[: 3 * (seed % 3 == 0)]:
        stream.soft = True
    return restrict(site, links=["ab"], forbid=[("H0", "C1")]) if seed % 2 and {"a", "b"} <= zones(site) else site


def zones(site):
    return {stream.zone for stream in site.streams}


def with_utilities(site):
    site.utilities.extend([utility("fire", "hot", 400, 0.09), utility("steam", "hot", 180, 0.04)])
    site.utilities.extend([utility("chill", "cold", 0, 0.03), utility("air", "cold", 70, 0.002)])
    return site


def with_periods(site, seed, count=4):
    """The site with periods, and each period written out by hand as a steady site."""
    rng, changing, steady = random.Random(seed), copy(site), []
    for number in range(count):
        period = changing.periods.add(name=f"P{number}", hours_per_year=rng.randint(1, 20) * 100)
        alone = pb.Site(restrictions=site.restrictions, utilities=site.utilities, units=site.units)
        alone.economics.MergeFrom(site.economics)
        alone.economics.hours_per_year = period.hours_per_year
        for stream in site.streams:
            draw, rise = rng.random(), rng.choice([-10, 10])
            if draw < 0.2:
                period.stopped.append(stream.name)
                continue
            alone.streams.append(stream)
            change = pb.Stream(name=stream.name)
            if draw < 0.7:
                change.load_kw = stream.load_kw * rng.uniform(0.3, 2)
            if 0.5 < draw < 0.9:
                change.t_in_c, change.t_out_c = stream.t_in_c + rise, stream.t_out_c + rise
            if 0.8 < draw < 0.9:
                change.dt_cont_k = 0
            alone.streams[-1].MergeFrom(change)
            period.streams.append(change)
        if site.utilities:
            alone.utilities[1].price_per_kwh = rng.uniform(0.02, 0.12)
            period.prices.add(name=site.utilities[1].name, price_per_kwh=alone.utilities[1].price_per_kwh)
        steady.append(alone)
    return changing, steady


def with_schedule(site, seed):
    """In a cycle of six hours. Some streams run past its end, and some all the time."""
    rng, site.cycle_hours = random.Random(seed), 6
    for stream in site.streams[1:]:
        stream.start_h = rng.randrange(6)
        stream.end_h = (stream.start_h + rng.randint(1, 4)) % rng.choice([6, 99])
    return site
