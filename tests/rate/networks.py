"""Small sites with exchangers, and builders of more."""

import math
import random
from copy import copy

from heatweave import v1 as pb
from heatweave._readers import read_site
from tests.sites import ROOT, cold, hot, utility


def lmtd(one, other):
    return one if one == other else (one - other) / math.log(one / other)


def exchanger(name, hot, cold, area, load=None, at=(None, None), **fields):
    """`at` is its hot and its cold position."""
    places = {"hot_position": at[0], "cold_position": at[1]}
    return pb.Exchanger(name=name, hot=hot, cold=cold, area_m2=area, load_kw=load, **places, **fields)


def site_of(streams, *exchangers, **fields):
    """A site with steam at 200 °C and water from 10 to 20 °C, whose exchangers all have a U of 0.5."""
    utilities = [
        utility("steam", "hot", 200, 0.04, co2_kg_per_kwh=0.2),
        utility("water", "cold", 10, 0.004, t_out_c=20),
    ]
    fields = {"utilities": utilities, "default_htc_kw_per_m2_k": 1, "economics": {"hours_per_year": 8000}} | fields
    return pb.Site(streams=streams, exchangers=exchangers, **fields)


def segmented(name, kind, *segments, **fields):
    parts = [{"t_in_c": t_in, "t_out_c": t_out, "load_kw": load} for t_in, t_out, load in segments]
    return pb.Stream(name=name, type=f"STREAM_TYPE_{kind.upper()}", segments=parts, **fields)


def four_streams():
    """The pinch is at 90 and 80 °C, and the targets are 700 and 300 kW."""
    return [hot("H1", 180, 60, 3600), hot("H2", 150, 30, 1200), cold("C1", 20, 140, 2400), cold("C2", 80, 150, 2800)]


def random_stream(rng, name, gives):
    """A third have a phase change, at either end or inside, with its own share of the approach."""
    low, high = sorted(rng.sample(range(50, 190, 5) if gives else range(25, 160, 5), 2))
    t_in, t_out = (high, low) if gives else (low, high)
    load, latent_c = rng.randint(10, 200) * 10, rng.choice([t_in, t_out, (low + high) / 2])
    spans = [(t_in, t_out, load)]
    if rng.random() < 0.33:
        spans = [(t_in, latent_c, load / 4), (latent_c, latent_c, load), (latent_c, t_out, load / 3)]
        spans = [span for at, span in enumerate(spans) if at == 1 or span[0] != span[1]]
    stream = segmented(name, "hot" if gives else "cold", *spans, htc_kw_per_m2_k=rng.choice([0.3, 1, 2]))
    for segment in stream.segments:
        if segment.t_in_c == segment.t_out_c:
            segment.dt_cont_k, segment.htc_kw_per_m2_k = 2, 5
    return stream


def random_network(seed, streams=6, matches=7):
    """Loops, splits with and without fractions, series on a branch, heaters anywhere, and areas from tiny to huge."""
    rng = random.Random(seed)
    names = [[f"{side}{at}" for at in range(streams // 2)] for side in "HC"]
    site = site_of([random_stream(rng, name, name[0] == "H") for own in names for name in own])
    pairs = [(rng.choice(names[0]), rng.choice(names[1])) for _ in range(matches)]
    pairs += [(name, "water") for name in names[0] for _ in range(rng.choice([0, 1, 1, 1, 2]))]
    pairs += [("steam", name) for name in names[1] for _ in range(rng.choice([0, 1, 1, 1, 2]))]
    site.exchangers.extend(exchanger(f"E{at + 1}", *pair, 10 ** rng.uniform(0, 3)) for at, pair in enumerate(pairs))
    for side, own in zip(("hot", "cold"), names, strict=True):
        for name in own:
            waiting = [one for one in site.exchangers if getattr(one, side) == name]
            if rng.random() < 0.4:
                rng.shuffle(waiting)
            for position in range(1, len(waiting) + 1):
                sizes = rng.choice([[1], [1], [1], [1], [1, 1], [2, 1], [1, 1, 1]])
                shares = [rng.uniform(1, 3) for _ in sizes]
                total = sum(shares) * rng.choice([1, 1, 1.2]) if sizes[1:] and rng.random() < 0.6 else None
                for branch, (size, share) in enumerate(zip(sizes, shares, strict=True), 1):
                    for step, one in enumerate(waiting[:size], 1):
                        place = {"position": position, "flow_fraction": total and share / total}
                        place |= {"branch": branch, "branch_position": step} if size > 1 else {}
                        one.MergeFrom(pb.Exchanger(**{f"{side}_{key}": value for key, value in place.items()}))
                    waiting = waiting[size:]
    return site


def fault(name):
    return read_site(ROOT / "tests/rate/data" / f"{name}.yaml")


def without(site, *fields):
    """A copy of the site whose exchangers lack these fields."""
    site = copy(site)
    for one in site.exchangers:
        for field in fields:
            one.ClearField(field)
    return site


def pasted(site, exchangers):
    site = copy(site)
    del site.exchangers[:]
    site.exchangers.extend(exchangers)
    return site


def by_name(items, field="load_kw"):
    return {one.name: getattr(one, field) for one in items}
