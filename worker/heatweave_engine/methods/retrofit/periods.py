"""How a network that is designed for one period runs in the others."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy

from heatweave import v1 as pb
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.exchangers.rating import Rating, rate
from heatweave_engine.exchangers.structure import SIDES
from heatweave_engine.models.utilities.supply import supplying
from heatweave_engine.tolerances import VERIFIED

# Positions are spread this far apart, so that any number of exchangers fit between two.
_ROOM = 1000
_PLACE = ("position", "branch", "branch_position", "flow_fraction")


def missed_targets(rating: Rating, tolerance: float = 100 * VERIFIED) -> list[str]:
    """The streams that end further than this part of their load from their targets, and are not soft."""
    profiles = rating.structure.profiles
    streams = zip(profiles.plant.names, profiles.loads, profiles.plant.soft, strict=True)
    return [name for name, load, soft in streams if not soft and abs(rating.missed_kw.get(name, 0)) > tolerance * load]


def period_of(name: str, site: pb.Site, rating: Rating, context: Context) -> pb.RetrofitPeriod:
    """A rating with the utility system that supplies it, if the site's utilities can and it is found in time."""
    plant = rating.structure.profiles.plant
    period = pb.RetrofitPeriod(
        name=name, hours=plant.hours, exchangers=rating.exchangers, missed_targets=missed_targets(rating)
    )
    listed = {plant.names[stream] for stream, unit in enumerate(plant.unit) if unit < 0 or plant.listed[unit]}
    duties = {stream: duty for stream, duty in zip(plant.names, rating.duties.tolist(), strict=True) if duty}
    with suppress(NoAnswerError):
        if duties.keys() <= listed and (system := supplying(site, duties, context)) is not None:
            period.utilities.CopyFrom(system)
    return period


def off_design(name: str, site: pb.Site, built: Sequence[pb.Exchanger], context: Context) -> pb.RetrofitPeriod:
    """Exchangers are bypassed so as to meet the targets first, and to save utility second."""
    return period_of(name, site, rate(site, built, bypass=True), context)


def with_the_idle(
    working: Sequence[pb.Exchanger], existing: Sequence[pb.Exchanger], kept: set[str], areas: Mapping[str, float]
) -> list[pb.Exchanger]:
    """The working exchangers, and the existing ones that do nothing in the design period, all with these areas.

    Each of the latter stands just ahead of the first `kept` exchanger that followed it before, or else last.
    """
    built = {one.name: copy(one) for one in working}
    for one in built.values():
        for side in SIDES:
            if position := getattr(one, f"{side}_position"):
                setattr(one, f"{side}_position", _ROOM * position)
    for one in (one for one in existing if one.name not in built):
        built[one.name] = idle = copy(one)
        for side in SIDES:
            field, stream = f"{side}_position", getattr(one, side)
            on_stream = sorted((e for e in existing if getattr(e, side) == stream), key=lambda e: getattr(e, field))
            rank = on_stream.index(one)
            later = [getattr(built[other.name], field) for other in on_stream[rank + 1 :] if other.name in kept]
            for name in _PLACE:
                idle.ClearField(f"{side}_{name}")  # type: ignore[arg-type]
            if getattr(one, field):
                setattr(idle, field, min(later, default=_ROOM**2) - len(on_stream) + rank)
    for one in built.values():
        one.area_m2 = areas[one.name]
    return list(built.values())
