"""The crude preheat train of Akpomiemie and Smith (2018), with areas worked back from its duties at a U of 0.25."""

from tests.rate.networks import exchanger, site_of
from tests.sites import cold, hot, utility

_HOT = {
    "H1": (310, 95, 86),
    "H2": (299, 120, 21.4),
    "H3": (273, 250, 184.7),
    "H4": (230, 95, 23.5),
    "H5": (206, 178, 129.4),
}
# Name, hot stream, cold stream, area, duty and positions.
_EXCHANGERS = [
    ("E1", "H1", "C1", 720.6, 6141.3, (1, 7)),
    ("E2", "H1", "C1", 850.1, 6134.9, (2, 5)),
    ("E3", "H1", "C1", 354.3, 5556.6, (3, 1)),
    ("E4", "H2", "C1", 128.0, 2688.8, (1, 4)),
    ("E5", "H3", "C1", 233.8, 3431.2, (1, 6)),
    ("E6", "H4", "C1", 199.3, 2291.9, (1, 3)),
    ("E7", "H5", "C1", 163.3, 3623.2, (1, 2)),
    ("H", "HU", "C1", 721.2, 14456.38, (None, 8)),
    ("K1", "H1", "CU", 35.7, 657.2, (4, None)),
    ("K2", "H2", "CU", 38.0, 1141.8, (2, None)),
    ("K3", "H3", "CU", 14.4, 816.9, (2, None)),
    ("K4", "H4", "CU", 40.1, 880.6, (2, None)),
]


def preheat_train():
    streams = [hot(name, t_in, t_out, cp * (t_in - t_out)) for name, (t_in, t_out, cp) in _HOT.items()]
    utilities = [utility("HU", "hot", 500, 0.05, t_out_c=300), utility("CU", "cold", 20, 0.0006875, t_out_c=30)]
    exchangers = [exchanger(*row) for row in _EXCHANGERS]
    streams.append(cold("C1", 52, 360, 143.91 * 308))
    return site_of(streams, *exchangers, utilities=utilities, default_htc_kw_per_m2_k=0.5)
