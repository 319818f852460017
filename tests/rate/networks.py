"""Small sites with exchangers, and builders of more."""

import math

from heatweave import v1 as pb
from tests.sites import cold, hot, utility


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
