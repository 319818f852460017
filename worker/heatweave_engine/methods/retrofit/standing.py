"""The site as it stands: its utilities' duties from the existing exchangers, and what it costs to supply them.

Each process stream's load is the sum of its exchangers' duties. With the duties that are stated, these balances either
fix the duty of every utility or they do not, and then nothing is guessed. The second law and the restrictions are
not asked of a network that exists.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from heatweave import v1 as pb
from heatweave._checks import quote
from heatweave_engine.arrays import Floats
from heatweave_engine.context import Context
from heatweave_engine.methods.retrofit.loads import linear_programme, optimum
from heatweave_engine.models.utilities import Integration, integrate
from heatweave_engine.site.plant import PROCESS, Plant, Segments

# Measured duties may miss a stream's load by this part of it. They are then reconciled.
_MISMATCH = 0.02


class UnknownError(Exception):
    """Says why the site as it stands cannot be priced."""


def listing(names: Sequence[str], most: int = 5) -> str:
    """Some of the user's names for a message."""
    return ", ".join(map(quote, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def as_it_stands(plant: Plant, exchangers: Sequence[pb.Exchanger], context: Context) -> Integration:
    """The present units, run as cheaply as the exchangers' duties allow. Raises UnknownError."""
    if not plant.units:
        raise UnknownError("the site lists no utilities")
    duties = _duties(plant.with_supplied_utilities(), exchangers, context)
    if duties[len(plant.names) :].any():
        raise UnknownError("an exchanger uses a utility that the site does not list")
    if not duties.any():
        return Integration(plant.with_supplied_utilities(), np.zeros(len(plant.units) + 2))
    supply = integrate(_with_duties_as_process(plant, duties[: len(plant.names)]), context)
    if supply.unserved_kw:
        raise UnknownError("the listed utilities cannot supply the exchangers' duties")
    return Integration(plant.with_supplied_utilities(), supply.factors, supply.optimal)


def _duties(plant: Plant, exchangers: Sequence[pb.Exchanger], context: Context) -> Floats:
    """The heat that each unit's stream exchanges with the process; zero for the process's own streams."""
    index = {name: stream for stream, name in enumerate(plant.names)}
    process = plant.unit == PROCESS
    if absent := [one.name for one in exchangers if one.hot not in index or one.cold not in index]:
        raise UnknownError(f"a stream of {listing(absent)} has no load")
    exchangers = [one for one in exchangers if process[index[one.hot]] or process[index[one.cold]]]
    serves = np.zeros((len(plant.names), len(exchangers)))
    for column, exchanger in enumerate(exchangers):
        serves[[index[exchanger.hot], index[exchanger.cold]], column] = 1
    if bare := [plant.names[stream] for stream in np.flatnonzero(process & ~serves.any(axis=1))]:
        raise UnknownError(f"no exchanger is listed for {listing(bare)}")
    loads = plant.loads[process]
    most = np.where(serves[process] > 0, loads[:, None], np.inf).min(axis=0)
    balances = serves[process] * most / loads[:, None]  # of duties as parts of `most`
    stated = np.array([one.load_kw if one.HasField("load_kw") else np.nan for one in exchangers]) / most
    shares = _reconciled(balances, stated, [plant.names[stream] for stream in np.flatnonzero(process)], context)

    # Any utility whose duty can move while the balances and the stated duties hold is unknown.
    known = ~np.isnan(stated)
    held = np.r_[balances @ shares, shares[known]]
    model = linear_programme(np.vstack([balances, np.eye(len(most))[known]]), held, held, 0 * most, 2 + 0 * most)
    for duty in serves[~process] * most:
        if not duty[~known].any():
            continue
        least, greatest = (_minimise(model, sign * duty / duty.sum(), context) for sign in (1, -1))
        if duty @ (greatest - least) > 1e-6 * duty.sum():
            loose = [exchangers[column].name for column in np.flatnonzero(abs(greatest - least) > 1e-6)]
            raise UnknownError(f"the balances leave the duties of {listing(loose)} open; state their load_kw")
    return np.where(process, 0, serves @ (most * shares * (shares > 1e-9)))


def _reconciled(balances: Floats, stated: Floats, streams: list[str], context: Context) -> Floats:
    """Duties that balance every stream, as near as can be to those stated."""
    known = ~np.isnan(stated)
    slips, misses = sparse.eye_array(int(known.sum())), sparse.eye_array(len(streams))
    matrix = sparse.block_array(
        [[balances, None, None, misses, -misses], [np.eye(len(stated))[known], slips, -slips, None, None]]
    )
    counts = [len(stated), 2 * known.sum(), 2 * len(streams)]
    held = np.r_[np.ones(len(streams)), stated[known]]
    cost, most = np.repeat([0, 1, 1e4], counts), np.repeat([np.inf, _MISMATCH, np.inf], counts)
    values = _minimise(linear_programme(matrix, held, held, cost, most), cost, context)
    missed = values[-counts[2] :].reshape(2, -1).sum(axis=0) > _MISMATCH
    if wrong := [name for name, miss in zip(streams, missed, strict=True) if miss]:
        raise UnknownError(f"the exchangers' duties do not add up to the load of {listing(wrong)}")
    return values[: len(stated)]


def _minimise(model: Any, cost: Floats, context: Context) -> Floats:
    model.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
    if (values := optimum(model, context)) is None:
        raise UnknownError("the exchangers' duties were not found in the time given")
    return values


def _with_duties_as_process(plant: Plant, duties: Floats) -> Plant:
    """The units, and in place of the process one stream for each duty, which only that duty's stream may serve."""
    served = np.flatnonzero(duties)
    units = plant.select(plant.unit != PROCESS)
    mark = "#" * max(map(len, plant.names))  # makes names that no stream has
    names, hot = [f"{mark}{stream}" for stream in served], ~plant.hot[served]
    t_c = np.where(hot, plant.segments.t_high.max() + 1, plant.segments.t_low.min() - 1)
    own = Segments(np.arange(len(served)), t_c, t_c, duties[served], 0 * t_c, np.nan * t_c)
    others = units.segments._replace(stream=units.segments.stream + len(served))
    restrictions = pb.Restrictions()
    restrictions.CopyFrom(plant.restrictions)
    for name, is_hot, stream in zip(names, hot, served, strict=True):
        for other, other_hot in zip(names + units.names, np.r_[hot, units.hot], strict=True):
            if other_hot != is_hot and other != plant.names[stream]:
                restrictions.forbidden.add(hot=name if is_hot else other, cold=other if is_hot else name)
    return replace(
        units,
        names=names + units.names,
        zones=[plant.zones[stream] for stream in served] + units.zones,
        hot=np.r_[hot, units.hot],
        unit=np.r_[np.full(len(served), PROCESS), units.unit],
        segments=Segments._make(map(np.concatenate, zip(own, others, strict=True))),
        restrictions=restrictions,
    )
