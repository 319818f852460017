"""Checks of a batch cycle: its time slices, its three targets, and its stores."""

import math
from collections.abc import Sequence
from copy import copy
from itertools import pairwise

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.tolerances import VERIFIED
from heatweave_engine.verify.cases import Cases
from heatweave_engine.verify.curves import check_drawn, composites
from heatweave_engine.verify.exchangers import new_price
from heatweave_engine.verify.heat import Needs, needs_by_case, needs_of_heat
from heatweave_engine.verify.intervals import CASE, LOAD, STREAM, Floats, Pieces, at, heat_above
from heatweave_engine.verify.kinds import Kinds
from heatweave_engine.verify.operation import Operated, check_operation
from heatweave_engine.verify.require import require, require_equal
from heatweave_engine.verify.streams import hours_per_year
from heatweave_engine.verify.units import unit_streams

# The manual's conventions for a store's exchangers.
_DEFAULT_HTC = 0.5
_LEAST_APPROACH_K = 1.0


def in_slices(site: pb.Site, result: pb.TargetResult) -> pb.Site:
    """The site with the result's time slices as its periods, once each stream is seen to run for just its own time."""
    cycle, times = result.cycle, result.cycle.times_h
    length = site.cycle_hours or max(time for stream in site.streams for time in (stream.start_h, stream.end_h))
    require(len(times) == len(result.periods) + 1 and np.all(np.diff(times) > 0), "the time slices are out of order")
    stated = [times[0], times[-1], cycle.cycle_hours, cycle.cycles_per_year]
    require_equal(stated, [0, length, length, hours_per_year(site) / length], "the cycle's length is wrong")
    sliced = copy(site)
    for (start, end), target in zip(pairwise(times), result.periods, strict=True):
        sliced.periods.add(name=target.name, hours_per_year=(end - start) * cycle.cycles_per_year)
    require([one.stream for one in cycle.schedule] == [one.name for one in site.streams], "a stream is not scheduled")
    for stream, entry in zip(site.streams, cycle.schedule, strict=True):
        ends = stream.end_h if stream.end_h > stream.start_h else stream.end_h + length
        require_equal([entry.start_h, entry.hours], [stream.start_h % length, ends - stream.start_h], "a time is wrong")
        for (start, end), period in zip(pairwise(times), sliced.periods, strict=True):
            runs = sum(max(0, min(end + later, ends) - max(start + later, stream.start_h)) for later in (0, length))
            require(min(runs, abs(end - start - runs)) <= VERIFIED * length, "a stream starts or ends within a slice")
            if runs < (end - start) / 2:
                period.stopped.append(stream.name)
    return sliced


def check_cycle(site: pb.Site, slices: Cases, result: pb.TargetResult, systems: Sequence[Operated]) -> None:
    """`slices` are the cases of `in_slices`, and `systems` the utility systems after each store that is priced."""
    cycle, hours, streams = result.cycle, np.diff(result.cycle.times_h), slices.streams
    require_equal(
        [one.load_kw for one in cycle.schedule], [one.load_kw for one in streams], "a scheduled load is wrong"
    )
    in_kwh = slices.rows.copy()
    in_kwh[:, LOAD] *= hours[in_kwh[:, CASE].astype(np.int64)]
    kinds, scale = Kinds.of(site, streams), in_kwh[:, LOAD].sum()
    direct = hours @ slices.needs()
    stored = _stored_needs(slices, Pieces.read(in_kwh), kinds, cycle.options.dt_cont_k)
    in_kwh[:, CASE] = 0
    average = needs_by_case(Pieces.read(in_kwh), kinds, slices.max_flow)[0]
    reported = [cycle.direct_hot_kwh, cycle.direct_cold_kwh, cycle.stored_hot_kwh, cycle.stored_cold_kwh]
    reported += [cycle.time_average_hot_kwh, cycle.time_average_cold_kwh]
    require_equal(reported, [*direct[:2], *stored[:2], *average[:2]], "a target of the cycle is wrong", scale)
    in_kwh[:, LOAD] /= cycle.cycle_hours
    free = needs_by_case(Pieces.read(in_kwh), Kinds.of(pb.Site(), streams), slices.max_flow)[0]
    soft = np.array([stream.soft for stream in streams])[in_kwh[:, STREAM].astype(np.int64)]
    check_drawn(composites(cycle.time_average_curves, in_kwh, soft, Needs(*free)))

    heating, cost, co2 = direct[0], result.totals.total_cost_per_year, result.totals.co2_t_per_year
    for count, store in enumerate(cycle.stores, 1):
        _check_store(slices, store, cycle)
        with_stores = _with_stores(slices, cycle.stores[:count], cycle.options.dt_cont_k)
        before, heating = heating, hours @ with_stores.needs()[:, 0]
        require_equal(store.saving_kwh, before - heating, "a store saves another amount of heat", scale)
        if count > len(systems):
            require(not (store.saving_per_year or store.payback_years), "a store's saving rests on no utility system")
            continue
        check_operation(with_stores, systems[count - 1])
        totals = systems[count - 1].result.totals
        require(not totals.unserved and not result.totals.unserved, "a store's saving leaves duties unserved")
        require_equal(store.saving_per_year, cost - totals.total_cost_per_year, "a store's saving is wrong", abs(cost))
        if store.HasField("payback_years"):
            require_equal(store.payback_years * store.saving_per_year, store.investment, "a store's payback is wrong")
        require_equal(store.co2_saving_t_per_year, co2 - totals.co2_t_per_year, "a store's emissions are wrong")
        cost, co2 = totals.total_cost_per_year, totals.co2_t_per_year


def _stored_needs(slices: Cases, pieces: Pieces, kinds: Kinds, store_share_k: float) -> Floats:
    """Each kind has a row in each slice. The cuts repeat, so that the fall through a store is whole intervals."""
    fall, inlets = int(at(2 * store_share_k)), np.append(pieces.inlets, [pieces.high.max() + 1, pieces.low.min() - 1])
    cuts, drop = np.unique(inlets), 0
    if fall:
        offsets = np.unique(inlets % fall)
        cuts = np.add.outer(np.arange(inlets.min() // fall, inlets.max() // fall + 1) * fall, offsets).ravel()
        drop = len(offsets)
    rows, row = np.unique(pieces.case * len(kinds.hot) + kinds.of_stream[pieces.stream], return_inverse=True)
    heat = np.diff(heat_above(pieces._replace(case=0 * pieces.case), row, len(rows), cuts[None, ::-1])).clip(0)
    in_slice, kind = np.divmod(rows, len(kinds.hot))
    hot, place = kinds.hot[kind], np.where(kinds.hot, kinds.hot.cumsum(), (~kinds.hot).cumsum())[kind] - 1
    by_slice = Kinds(row, hot, kinds.soft[kind], kinds.allowed[np.ix_(place[hot], place[~hot])])
    drops = drop * np.not_equal.outer(in_slice[hot], in_slice[~hot])
    return needs_of_heat(heat, by_slice, slices.max_flow, drops)[0]  # type: ignore[no-any-return]


def _check_store(slices: Cases, store: pb.Store, cycle: pb.CycleTarget) -> None:
    """Its level closes over the cycle, it keeps to the restrictions, and its size and price follow."""
    charge, level, options = np.array(store.charge_kw), np.array(store.level_kwh), cycle.options
    require(len(level) == len(charge) + 1 == len(cycle.times_h), "a store lacks a time slice")
    require_equal(np.diff(level), charge * np.diff(cycle.times_h), "a store's level is wrong", level.max())
    held = [level[-1], level.min(), level.max()]
    require_equal(held, [level[0], 0, store.capacity_kwh], "a store's level does not close", level.max())
    kwh_per_m3 = store.heat_capacity_kj_per_m3_k * (store.t_high_c - store.t_low_c) / 3600
    require(kwh_per_m3 > 0, "a store's temperatures are the wrong way round")
    require_equal(store.volume_m3 * kwh_per_m3, store.capacity_kwh, "a store's volume is wrong")

    sources, sinks = (
        [one for one in slices.streams if one.name in set(names)] for names in (store.sources, store.sinks)
    )
    require(all(one.hot for one in sources) and not any(one.hot for one in sinks), "a store's streams are mixed up")
    require(Kinds.of(slices.site, sources + sinks).allowed, "a store carries heat across a restriction")
    areas = []
    for met, peak_kw in ((sources, charge.max()), (sinks, -charge.min())):
        pieces = [piece for stream in met for piece in stream.pieces]
        film = min((piece.htc or _DEFAULT_HTC for piece in pieces), default=math.nan)
        approach = max(_LEAST_APPROACH_K, options.dt_cont_k + min((piece.dt_cont_k for piece in pieces), default=0))
        areas.append(peak_kw / (film / 2 * approach))
    require_equal(store.area_m2, sum(areas), "a store's area is wrong")
    price = options.fixed_cost + store.volume_m3 * store.cost_per_m3 + sum(new_price(slices.site, a) for a in areas)
    require_equal(store.investment, price, "a store's price is wrong")


def _with_stores(slices: Cases, stores: Sequence[pb.Store], share_k: float) -> Cases:
    """Each store as a cold stream and a hot one, forbidden to all but its sources, its sinks and their other stores."""
    site, partners = copy(slices.site), {}
    site.periods.extend(slices.periods)
    others = slices.streams + unit_streams(site)
    for number, store in enumerate(stores):
        for sign, t_in, t_out in ((1, store.t_low_c, store.t_high_c), (-1, store.t_high_c, store.t_low_c)):
            name = f"\0store {number} {sign}"
            site.streams.add(name=name, t_in_c=t_in, t_out_c=t_out, load_kw=1, dt_cont_k=share_k)
            partners[name] = sign, (set(store.sources), set(store.sinks))
            for period, load in zip(site.periods, np.multiply(sign, store.charge_kw).tolist(), strict=True):
                period.streams.extend([pb.Stream(name=name, load_kw=load)] if load > 0 else [])
                period.stopped.extend([] if load > 0 else [name])
    for name, (sign, pool) in partners.items():
        barred = [one.name for one in others if one.hot == (sign > 0) and one.name not in pool[0] | pool[1]]
        barred += [other for other, theirs in partners.items() if theirs[0] != sign and theirs[1] != pool]
        for hot, cold in ((other, name) if sign > 0 else (name, other) for other in barred):
            site.restrictions.forbidden.add(hot=hot, cold=cold)
    return Cases.of(site, slices.max_flow)
