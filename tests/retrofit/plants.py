"""Small sites with exchangers. Every film coefficient is 1 kW/m²K, so U is 0.5."""

import math
import random
import threading

from heatweave import v1 as pb
from heatweave_engine import run
from tests.sites import answer, cold, hot, utility

U = 0.5
ANNUITY = 0.08 / (1 - 1.08**-15)
PER_KW = (0.04 + 0.002) * 8760  # of a kW that is heated by steam and cooled by water
STEAM = utility("steam", "hot", 250, price=0.04)
WATER = utility("water", "cold", 10, price=0.002)


def lmtd(one, other):
    return one if one == other else (one - other) / math.log(one / other)


def price(area):
    """Of a new exchanger, at the default costs."""
    return 800 * area**0.8


def exchanger(name, hot, cold, area, **fields):
    return pb.Exchanger(name=name, hot=hot, cold=cold, area_m2=area, **fields)


def plant(streams, exchangers=(), utilities=(STEAM, WATER), **fields):
    return pb.Site(streams=streams, exchangers=exchangers, utilities=utilities, default_htc_kw_per_m2_k=1, **fields)


def pair(*exchangers, **fields):
    """Two streams that just serve each other, 20 K apart throughout: 1,000 kW on 100 m²."""
    return plant([hot("H", 150, 50, 1000), cold("C", 30, 130, 1000)], exchangers, **fields)


def retrofit(site, **fields):
    """On one core, and with more time than any of these sites needs, so that the search ends by itself."""
    return answer("retrofit", site, {"threads": 1, "time_limit_s": 900}, **fields)


def watch(site, cancel_on=None, earlier=(), time_limit_s=900, **fields):
    """The result and the events. The job is cancelled at the first event for which `cancel_on` holds."""
    events, cancel = [], threading.Event()

    def on_event(event):
        events.append(event)
        if cancel_on and cancel_on(event):
            cancel.set()

    request = pb.JobRequest(site=site, options={"threads": 1, "time_limit_s": time_limit_s}, retrofit=fields)
    return run(request, on_event, cancel, earlier).retrofit, events


def four_streams(e1_area):
    """A network at its energy target, if E1 has the 282.87 m² that it needs. No positions are given."""
    streams = [hot("H1", 180, 60, 3600), hot("H2", 150, 30, 1200), cold("C1", 20, 140, 2400), cold("C2", 80, 150, 2800)]
    exchangers = [
        exchanger("E1", "H1", "C2", e1_area, load_kw=2700),
        exchanger("E2", "H2", "C1", 56.57, load_kw=600),
        exchanger("E3", "H1", "C1", 112.16, load_kw=900),
        exchanger("E4", "H2", "C1", 12.99, load_kw=300),
        exchanger("HT1", "steam", "C1", 16.54, load_kw=600),
        exchanger("HT2", "steam", "C2", 5.87, load_kw=100),
        exchanger("CL", "H2", "CW", 21.22, load_kw=300),
    ]
    return plant(
        streams, exchangers, [utility("steam", "hot", 200, 0.04), utility("CW", "cold", 10, 0.004, t_out_c=20)]
    )


def unrecovered(**fields):
    """The two streams of `pair`, served by a cooler and a heater that may not move."""
    trims = exchanger("cooler", "H", "water", 30, movable=False), exchanger("heater", "steam", "C", 15, movable=False)
    return pair(*trims, **fields)


def by_pair(solution):
    return {(match.hot, match.cold): match for match in solution.matches}


def busy_plant(count=20, seed=1):
    """Too large to search in a test's time. Every stream has a heater or a cooler."""
    rng = random.Random(seed)
    streams, exchangers = [], []
    for index in range(count):
        low, high = sorted(rng.sample(range(30, 230, 5), 2))
        load = rng.uniform(200, 3000)
        streams.append(cold(f"S{index}", low, high, load) if index % 2 else hot(f"S{index}", high, low, load))
        sides = ("steam", f"S{index}") if index % 2 else (f"S{index}", "water")
        exchangers.append(exchanger(f"E{index}", *sides, load / 30))
    return plant(streams, exchangers)
