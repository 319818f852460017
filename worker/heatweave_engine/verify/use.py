"""Checks of what a target's result says of one period's soft streams, integrated curves and utility levels."""

from collections.abc import Sequence

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.tolerances import VERIFIED, VERIFIED_K
from heatweave_engine.verify.cases import Cases
from heatweave_engine.verify.curves import Drawn, check_drawn, used_part
from heatweave_engine.verify.heat import needs_by_case
from heatweave_engine.verify.intervals import HOT, LOAD, STREAM, T_IN, T_OUT, Floats, Pieces, at, piece_rows
from heatweave_engine.verify.kinds import Kinds
from heatweave_engine.verify.operation import unserved_kw
from heatweave_engine.verify.require import require, require_equal
from heatweave_engine.verify.streams import Stream
from heatweave_engine.verify.units import stand_ins, unit_streams


def check_use(steady: Cases, result: pb.TargetResult, shown: int, exact: Floats) -> None:
    """The soft streams' loads, and the curves and levels of the utilities, in the period shown."""
    rows, left, running = _with_soft_streams_used(steady, result.soft_streams), exact[:2], []
    if result.units:
        factors, left = [unit.factor for unit in result.units], np.array(unserved_kw(result.totals))
        if result.periods:
            period = result.periods[shown]
            factors, left = period.factors[:], np.array([period.unserved_heating_kw, period.unserved_cooling_kw])
        units = [pb.UnitResult(name=unit.name, factor=f) for unit, f in zip(result.units, factors, strict=True)]
        running = unit_streams(steady.site, units)
        supplied = (
            [one.scaled(kw) for one, kw in zip(stand_ins(steady.site), left, strict=True) if kw] if left.any() else []
        )
        _check_integrated(result.integrated_curves, rows, piece_rows(running + supplied), exact[3])
    if result.HasField("site_profiles"):
        _check_levels(result.site_profiles.levels, running, exact[3])
    if result.soft_streams:
        of_units = piece_rows(running)
        of_units[:, STREAM] += len(steady.streams)
        kinds = Kinds.of(steady.site, [stream._replace(soft=False) for stream in steady.streams] + running)
        needs = needs_by_case(Pieces.read(np.vstack([rows, of_units])), kinds, steady.max_flow)[0]
        require(needs[:2] <= left + VERIFIED * (exact[3] + needs[3]), "the soft streams' loads need more utility")


def _with_soft_streams_used(steady: Cases, uses: Sequence[pb.SoftStreamUse]) -> Floats:
    soft = [index for index, stream in enumerate(steady.streams) if stream.soft]
    require([use.stream for use in uses] == [steady.streams[index].name for index in soft], "a soft stream is missing")
    kept = [steady.rows[~np.isin(steady.rows[:, STREAM], soft)]]
    for index, use in zip(soft, uses, strict=True):
        whole = steady.rows[steady.rows[:, STREAM] == index]
        require(min(use.used_kw, use.unused_kw) >= 0, "a soft stream's load is negative")
        require_equal(use.used_kw + use.unused_kw, whole[:, LOAD].sum(), "a soft stream's loads do not add up")
        kept.append(used_part(whole, use.used_kw))
        reached = np.append(kept[-1][:, T_OUT], whole[0, T_IN])
        leaves = reached.min() if whole[0, HOT] else reached.max()
        require_equal(use.t_out_c, leaves, "a soft stream leaves at another temperature", 1000)
    return np.vstack(kept)


def _check_integrated(curves: pb.IntegratedCurves, process: Floats, units: Floats, scale: float) -> None:
    top = curves.process.heat_kw[-1] if curves.process.heat_kw else 0.0
    require(min(curves.process.heat_kw, default=0) == 0, "the process's curve is not at its target")
    scale += units[:, LOAD].sum()
    of_units = Drawn(curves.utilities, units, 1 - 2 * units[:, HOT], top, scale)
    check_drawn([Drawn.cascade(curves.process, process, top, scale), of_units])


def _check_levels(levels: Sequence[pb.UtilityLevel], running: list[Stream], scale: float) -> None:
    pieces = Pieces.of(running)
    expected = [(running[stream].name, hot) for stream, hot in zip(pieces.stream, pieces.hot, strict=True)]
    require([(one.stream, one.type == pb.STREAM_TYPE_HOT) for one in levels] == expected, "a utility level is missing")
    require_equal([level.load_kw for level in levels], pieces.load, "a utility level's load is wrong", scale)
    ends = at([[level.t_low_shifted_c for level in levels], [level.t_high_shifted_c for level in levels]])
    require(abs(ends - [pieces.low, pieces.high]) <= at(VERIFIED_K), "a utility level's temperature is wrong")
