"""The report of `group`."""

from heatweave import v1 as pb
from heatweave.reports._outline import PAIR, Block, Fact, Field, Listing, Outline, Section, Setting, counted, kw, names
from heatweave.reports._plots.matches import Ribbon, diagrams
from heatweave.reports._plots.style import GOOD
from heatweave.reports._tables import number


def outline(result: pb.GroupResult, setting: Setting) -> Outline:
    if not result.hot_streams and not result.cold_streams:
        return Outline("")
    groups = sum(bool(group.cold) for group in result.groups)
    headline = (
        f"The streams fall into {counted(groups, 'group')}. "
        f"{counted(len(result.matches), 'match', 'matches')} between process streams "
        f"{'recovers' if len(result.matches) == 1 else 'recover'} {number(result.heat_recovery_kw)} kW. "
        f"With direct exchange only, that leaves {number(result.hot_utility_kw)} kW of heating "
        f"and {number(result.cold_utility_kw)} kW of cooling."
    )
    facts = [
        Fact("Heat recovery", result.heat_recovery_kw, "kW", "good"),
        Fact("Hot utility", result.hot_utility_kw, "kW", "hot"),
        Fact("Cold utility", result.cold_utility_kw, "kW", "cold"),
        Fact("Groups", groups),
        Fact("Matches", len(result.matches)),
    ]
    ribbons = [Ribbon(each.hot, each.cold, each.load_kw, "Heat recovery") for each in result.matches]
    network: list[Block] = [
        *diagrams(ribbons, {"Heat recovery": GOOD}, setting.zones),
        Listing("matches", "Matches", result.matches, [*PAIR, kw("load_kw", "Load")]),
    ]
    sections = [Section("Groups", _groups(result)), Section("Network", network)]
    # The number of its matches is not minimised, so the grouping is not called optimal.
    status = "Proven maximum recovery" * (result.summary.termination == pb.TERMINATION_OPTIMAL)
    return Outline(headline, facts, sections, next_steps=_next_steps(result), status=status)


def _between_groups(result: pb.GroupResult) -> list[pb.GroupMatch]:
    head = {name: group.hot for group in result.groups for name in group.cold}
    return [match for match in result.matches if head.get(match.cold) != match.hot]


def _next_steps(result: pb.GroupResult) -> list[str]:
    steps, between = [], _between_groups(result)
    if result.matches:
        steps.append("Design each group on its own: every stream in it may take heat from the hot stream at its head.")
    if between:
        load = number(sum(match.load_kw for match in between))
        steps.append(
            f"Keep the {counted(len(between), 'match', 'matches')} between groups too, for {load} kW of the recovery."
        )
    steps.append(
        "This network is one of many. heatweave hld cuts the number of matches, and heatweave target prices it."
    )
    return steps


def _groups(result: pb.GroupResult) -> list[Listing]:
    sides = ("hot", result.hot_streams), ("cold", result.cold_streams)
    recoverable = kw("recoverable_kw", "Recoverable")
    return [
        Listing(
            "groups",
            "Final groups",
            result.groups,
            [PAIR[0], names("cold", "Cold streams that belong to it")],
            "A hot stream with none may still heat the streams of other groups.",
        ),
        Listing("ungrouped", "Cold streams that no hot stream can heat", zip(result.ungrouped), [PAIR[1]]),
        Listing(
            "recoverable",
            "Recoverable heat of each stream",
            [(each.stream, side, each.recoverable_kw) for side, streams in sides for each in streams],
            [Field("stream", "Stream"), Field("type", "Type"), recoverable],
            "What the stream could exchange if it had its allowed partners to itself.",
            folded=True,
        ),
        Listing(
            "pairs",
            "Belonging fractions",
            result.pairs,
            [*PAIR, recoverable, Field("belonging_fraction", "Belonging fraction", ".3f")],
            "The fraction is the pair's load in the network over the hot stream's recoverable heat.",
            folded=True,
        ),
    ]
