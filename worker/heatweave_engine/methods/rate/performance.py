"""What a rated network achieves: where its streams end, its utilities' cost, and its excess over the target."""

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.exchangers.rating import Rating
from heatweave_engine.methods.rate.pinch import missing, write_crossings, write_pinches
from heatweave_engine.models.utilities.supply import supplying
from heatweave_engine.thermo.recovery import targets
from heatweave_engine.tolerances import NEGLIGIBLE

# A stream misses its target if it is further from it than either of these. Rounded areas leave less.
_MISSED_K, _MISSED_PART = 0.1, 0.005


def rated_case(site: pb.Site, rating: Rating, name: str, context: Context) -> pb.RatedCase:
    """`site` is the steady site that was rated."""
    profiles = rating.structure.profiles
    plant, process = profiles.plant, profiles.plant.process()
    streams = [_stream(rating, index) for index in range(len(process.names))]
    performance = pb.NetworkPerformance()
    if streams:
        write_pinches(process, profiles, streams)
        least = targets(process)
        performance.target_heating_kw, performance.target_cooling_kw = least.hot_utility, least.cold_utility
    write_crossings(rating, streams)
    performance.streams.extend(streams)
    for pair, load in zip(rating.structure.pairs, rating.loads, strict=True):
        gives, takes = map(profiles.is_process, pair)
        performance.heating_kw += load * (takes and not gives)
        performance.cooling_kw += load * (gives and not takes)
        performance.recovered_kw += load * (gives and takes)
    performance.missing_heating_kw = sum(missing(stream, heating=True) for stream in streams)
    performance.missing_cooling_kw = sum(missing(stream, heating=False) for stream in streams)
    excess = performance.heating_kw + performance.missing_heating_kw - performance.target_heating_kw
    performance.excess_kw = excess if abs(excess) > NEGLIGIBLE * process.loads.sum() else 0.0
    if tightest := min((one for one in rating.exchangers if one.load_kw), key=lambda one: one.approach_k, default=None):
        performance.tightest, performance.tightest_approach_k = tightest.name, tightest.approach_k
    duties = dict(zip(plant.names, rating.duties.tolist(), strict=True))
    if (site.utilities or site.units) and (system := supplying(site, duties, context)):
        performance.utilities.CopyFrom(system)
    return pb.RatedCase(name=name, hours_per_year=plant.hours, exchangers=rating.exchangers, performance=performance)


def _stream(rating: Rating, index: int) -> pb.RatedStream:
    profiles = rating.structure.profiles
    plant, load = profiles.plant, profiles.loads[index]
    lacking = rating.missed_kw[plant.names[index]]
    lacking = lacking if abs(lacking) > NEGLIGIBLE * load else 0.0
    supply_c, target_c, outlet_c = (profiles.temperature(index, heat) for heat in (0, load, load - lacking))
    off = abs(outlet_c - target_c) > _MISSED_K or abs(lacking) > _MISSED_PART * load
    return pb.RatedStream(
        name=plant.names[index],
        type=pb.STREAM_TYPE_HOT if plant.hot[index] else pb.STREAM_TYPE_COLD,
        supply_c=supply_c,
        target_c=target_c,
        outlet_c=outlet_c,
        missed_kw=lacking,
        missed=off and not (plant.soft[index] and lacking > 0),
        soft=bool(plant.soft[index]),
    )
