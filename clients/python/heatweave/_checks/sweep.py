"""Checks of a request to sweep the approach temperature."""

from collections.abc import Iterator

from heatweave import v1 as pb
from heatweave.errors import Fault

MAX_POINTS = 500
MAX_STREAMS = 2_000


def check(request: pb.JobRequest) -> Iterator[Fault]:
    asked, count = request.sweep, len(request.site.streams)
    if count > MAX_STREAMS:
        yield Fault("site.streams", f"a sweep takes at most {MAX_STREAMS:,} streams, and the site has {count:,}")
    if len(asked.dt_min_k) > MAX_POINTS:
        yield Fault("sweep.dt_min_k", f"lists {len(asked.dt_min_k):,} approaches; the limit is {MAX_POINTS}")
    for index, dt_min_k in enumerate(asked.dt_min_k):
        if dt_min_k == 0:
            yield Fault(f"sweep.dt_min_k[{index}]", "must be above zero: with no approach the area has no limit")
    for field, price in asked.ListFields():
        if field.name.endswith("price_per_kwh") and not price > 0:
            yield Fault(f"sweep.{field.name}", f"must be above zero, not {price:g}")
