"""Checks of a belt that read only its message and the plants' streams."""

from collections.abc import Sequence

from heatweave import v1 as pb
from heatweave._checks.limits import ABSOLUTE_ZERO_C
from heatweave_engine.methods.belt.members import Member
from heatweave_engine.site.units import UnitModel
from heatweave_engine.thermo.certificates import TOLERANCE, require
from heatweave_engine.thermo.recovery import Targets, targets

_TOLERANCE_K = 1e-6
_CLOSED = pb.BeltBranch()


def with_branches(member: Member, branches: Sequence[pb.BeltBranch], dt_cont: float) -> Targets:
    """A plant's targets under its restrictions, with its branches as streams of its top-level zone."""
    if not branches:
        return member.alone
    # Without a name, no forbidden pair can mean them.
    streams = tuple(
        pb.Stream(zone=member.name, t_in_c=one.t_in_c, t_out_c=one.t_out_c, load_kw=one.load_kw, dt_cont_k=dt_cont)
        for one in branches
    )
    return targets(member.streams.with_units([UnitModel("", "", streams)]))


def belt(result: pb.BeltResult, order: Sequence[Member], designed_saving: float, min_bypass: float) -> None:
    """Every branch, splitter and mixer balances, and the plants' cascades give the saving that was designed."""
    branches = _by_place(result)
    for branch in branches.values():
        _branch(branch)
    sections = [pb.BeltSection(), *result.sections, pb.BeltSection()]
    for plant, before, after in zip(result.plants, sections, sections[1:], strict=False):
        hot, cold = (branches.get((plant.name, side), _CLOSED) for side in (pb.STREAM_TYPE_HOT, pb.STREAM_TYPE_COLD))
        _line(plant.bypass_kw_per_k, after.flow_kw_per_k, after.hot_line_c, hot, cold, before.hot_line_c)
        _line(plant.bypass_kw_per_k, before.flow_kw_per_k, before.return_line_c, cold, hot, after.return_line_c)
        require(after.hot_line_c >= after.return_line_c - _TOLERANCE_K, "the belt carries heat the wrong way")
    for plant in result.plants[1:-1]:
        require(plant.bypass_kw_per_k >= min_bypass, "a bypass carries less than its least flow")

    given = sum(branch.load_kw for branch in result.branches if branch.type == pb.STREAM_TYPE_HOT)
    taken = sum(branch.load_kw for branch in result.branches if branch.type == pb.STREAM_TYPE_COLD)
    require(abs(given - taken) <= TOLERANCE * taken, "the belt does not give the heat that it takes")
    # A restricted plant's profiles only approximate it, so there the new targets stand by themselves.
    if all(member.profiles[0] is member.grand for member in order):
        margin = TOLERANCE * taken + rounding(order)
        require(abs(result.saving_kw - designed_saving) <= margin, "the plants' cascades give another saving")


def within_design(result: pb.BeltResult, designed: pb.BeltResult, down: str) -> None:
    """The belt leaves out the plant that is down, and asks no more of any branch or bypass than its design."""
    limits = _by_place(designed)
    margin = TOLERANCE * max(section.flow_kw_per_k for section in designed.sections)
    for place, branch in _by_place(result).items():
        limit = _CLOSED if branch.plant == down else limits.get(place, _CLOSED)
        require(branch.flow_kw_per_k <= limit.flow_kw_per_k + margin, "a branch exceeds its design flow")
        require(branch.load_kw <= (1 + TOLERANCE) * limit.load_kw, "a branch exceeds its design load")
    for plant, design in zip(result.plants, designed.plants, strict=True):
        require(plant.bypass_kw_per_k <= design.bypass_kw_per_k + margin, "a bypass exceeds its design flow")


def rounding(order: Sequence[Member]) -> float:
    """The error of these plants' cascades."""
    return 1e-9 * sum(float(member.streams.loads.sum()) for member in order)


def _by_place(result: pb.BeltResult) -> dict[tuple[str, int], pb.BeltBranch]:
    return {(branch.plant, branch.type): branch for branch in (*result.branches, *result.crossovers)}


def _branch(branch: pb.BeltBranch) -> None:
    change = (branch.t_in_c - branch.t_out_c) * (1 if branch.type == pb.STREAM_TYPE_HOT else -1)
    require(branch.flow_kw_per_k > 0 and change >= 0, "a branch runs backward")
    require(abs(branch.flow_kw_per_k * change - branch.load_kw) <= TOLERANCE * branch.load_kw, "a branch's load is off")
    require(min(branch.t_in_c, branch.t_out_c) >= ABSOLUTE_ZERO_C - _TOLERANCE_K, "the belt is below absolute zero")


def _line(bypass: float, flow: float, t_in: float, lost: pb.BeltBranch, joined: pb.BeltBranch, t_out: float) -> None:
    """One line past one plant: it arrives with `flow` at `t_in`, loses a branch, and is joined by the other."""
    require(bypass >= 0 and abs(bypass + lost.flow_kw_per_k - flow) <= 1e-9 * flow, "a splitter does not balance")
    require(not lost.flow_kw_per_k or abs(lost.t_in_c - t_in) <= _TOLERANCE_K, "a splitter changes temperature")
    excess = bypass * (t_in - t_out) + joined.flow_kw_per_k * (joined.t_out_c - t_out)
    require(abs(excess) <= _TOLERANCE_K * (bypass + joined.flow_kw_per_k), "a mixer does not balance")
