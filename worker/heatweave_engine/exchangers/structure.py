"""A network's structure: the order in which each stream passes its exchangers, and where it splits.

A stream passes its groups in order. A group is one or more parallel branches, which mix at whatever temperatures they
reach; a branch is one or more exchangers in series. Flow that a group's fractions leave over bypasses it.

An exchanger with no position on the stream of a utility or unit takes its own flow of it, over the whole range from
supply to return. With positions, such a stream is passed like any other, at the flow that its exchangers' duties need.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from heatweave import v1 as pb
from heatweave_engine.exchangers.kinks import kinks
from heatweave_engine.exchangers.profiles import Profiles
from heatweave_engine.exchangers.sizing import Size, Span, size

SIDES = ("hot", "cold")
_PLACE_FIELDS = ("position", "branch", "branch_position", "flow_fraction")


class Branch(NamedTuple):
    """Exchangers in series, by index. With no fraction, its flow is in proportion to its heat."""

    exchangers: list[int]
    fraction: float | None = None


Group = list[Branch]


@dataclass(frozen=True, eq=False)
class Structure:
    """Each exchanger's hot and cold stream, and each stream's groups from its supply end."""

    profiles: Profiles
    pairs: list[tuple[int, int]]
    routes: dict[int, list[Group]]

    @classmethod
    def read(cls, profiles: Profiles, exchangers: Sequence[pb.Exchanger]) -> "Structure":
        """On a process stream, exchangers with no position follow those that have one, in the order of the list."""
        pairs = [profiles.sides(exchanger) for exchanger in exchangers]
        places: dict[int, dict[float, dict[int, list[tuple[int, int, float]]]]] = defaultdict(dict)
        for index, exchanger in enumerate(exchangers):
            for side, stream in zip(SIDES, pairs[index], strict=True):
                position, branch, step, fraction = (getattr(exchanger, f"{side}_{name}") for name in _PLACE_FIELDS)
                if position or profiles.is_process(stream):
                    group = places[stream].setdefault(position or 2.0**32 + index, {})
                    group.setdefault(branch or -1 - index, []).append((step, index, fraction))
        routes = {
            stream: [[_branch(members) for members in groups[position].values()] for position in sorted(groups)]
            for stream, groups in places.items()
        }
        return cls(profiles, pairs, routes)

    def spans(self, loads: Sequence[float]) -> list[tuple[Span, Span]]:
        """What each exchanger covers of its hot and its cold stream at these duties."""
        whole, hot = self.profiles.loads, self.profiles.plant.hot
        spans = [[Span(stream, 0.0, whole[stream]) for stream in pair] for pair in self.pairs]
        for stream, groups in self.routes.items():
            heats = [[sum(loads[index] for index in branch.exchangers) for branch in group] for group in groups]
            total = sum(map(sum, heats))
            flow = 1.0 if self.profiles.is_process(stream) or total <= 0 else total / whole[stream]
            passed = 0.0
            for group, heat in zip(groups, heats, strict=True):
                for branch, fraction in zip(group, fractions(group, heat), strict=True):
                    inlet = passed
                    for index in branch.exchangers:
                        outlet = inlet + (loads[index] / (fraction * flow) if fraction > 0 else 0.0)
                        spans[index][0 if hot[stream] else 1] = Span(stream, inlet, outlet)
                        inlet = outlet
                passed += sum(heat) / flow
        return [(one, other) for one, other in spans]

    def describe(
        self, exchangers: Sequence[pb.Exchanger], loads: Sequence[float], lmtd_correction: float = 1.0
    ) -> list[Size]:
        """Write streams, places, duties, temperatures, needed areas, approaches and clean U into these messages."""
        self._write_places(exchangers, loads)
        sizes = []
        for exchanger, load, spans in zip(exchangers, loads, self.spans(loads), strict=True):
            found = size(self.profiles, *spans, load, lmtd_correction, exchanger.u_kw_per_m2_k)
            exchanger.load_kw, exchanger.area_m2 = load, found.area_m2
            exchanger.approach_k, exchanger.clean_u_kw_per_m2_k = found.approach_k, found.clean_u
            for side, (stream, inlet, outlet) in zip(SIDES, spans, strict=True):
                setattr(exchanger, side, self.profiles.plant.names[stream])
                setattr(exchanger, f"{side}_in_c", self.profiles.temperature(stream, inlet, leaving=False))
                setattr(exchanger, f"{side}_out_c", self.profiles.temperature(stream, outlet, leaving=outlet > inlet))
            del exchanger.kinks[:]
            exchanger.kinks.extend(kinks(self.profiles, *spans, load))
            sizes.append(found)
        return sizes

    @property
    def added_branches(self) -> int:
        """How many splits the process streams have, counting one for each branch after a group's first."""
        on_process = (groups for stream, groups in self.routes.items() if self.profiles.is_process(stream))
        return sum(len(group) - 1 for groups in on_process for group in groups)

    def _write_places(self, exchangers: Sequence[pb.Exchanger], loads: Sequence[float]) -> None:
        for exchanger in exchangers:
            for name in (f"{side}_{name}" for side in SIDES for name in _PLACE_FIELDS):
                exchanger.ClearField(name)  # type: ignore[arg-type]
        for stream, groups in self.routes.items():
            side = SIDES[0 if self.profiles.plant.hot[stream] else 1]
            for position, group in enumerate(groups, 1):
                shares = fractions(group, [sum(loads[index] for index in branch.exchangers) for branch in group])
                for number, (branch, share) in enumerate(zip(group, shares, strict=True), 1):
                    for step, index in enumerate(branch.exchangers, 1):
                        place: dict[str, float] = {"position": position}
                        if len(branch.exchangers) > 1:
                            place |= {"branch": number, "branch_position": step}
                        if 0 < share < 1:
                            place["flow_fraction"] = share
                        for name, value in place.items():
                            setattr(exchangers[index], f"{side}_{name}", value)


def fractions(group: Group, heats: Sequence[float]) -> list[float]:
    """Each branch's part of the flow. Those that state none share what is left, in proportion to their heat."""
    left = 1 - sum(branch.fraction or 0 for branch in group)
    unstated = [heat for branch, heat in zip(group, heats, strict=True) if branch.fraction is None]
    total = sum(unstated)
    return [
        branch.fraction or left * (heat / total if total > 0 else 1 / len(unstated))
        for branch, heat in zip(group, heats, strict=True)
    ]


def _branch(members: list[tuple[int, int, float]]) -> Branch:
    return Branch([index for _, index, _ in sorted(members)], max(fraction for _, _, fraction in members) or None)
