"""Belts of eight plants with 20 streams each, beside a MILP that picks the lines' temperatures from a grid.

python -m benchmarks.belt [--plants 8] [--streams 20] [--sites 3] [--time-limit 60]
"""

import argparse
import json
import random
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyomo.core as pyo
from google.protobuf.json_format import MessageToJson

from benchmarks.common import HEATWEAVE, measure, print_table
from heatweave import v1 as pb
from heatweave_engine import solvers
from heatweave_engine.context import Context
from heatweave_engine.methods.belt import warm_up
from heatweave_engine.methods.belt.members import find_members
from heatweave_engine.site.plant import compile_site

DT_CONT_K = 5.0
LEVELS = 20


def random_site(seed: int, plants: int, streams: int) -> pb.Site:
    """Plants whose streams lie in bands of rising temperature. One stream in ten changes phase."""
    rng = random.Random(seed)
    site = pb.Site()
    for plant in range(plants):
        centre = 90 + 220 * (plant + rng.uniform(-1, 1)) / plants
        for index in range(streams):
            hot = index % 2 == 0
            middle = max(45.0, rng.gauss(centre + (-15 if hot else 15), 45))
            half = 0 if rng.random() < 0.1 else rng.uniform(5, min(70, middle - 15))
            ends = round(middle - half, 1), round(middle + half, 1)
            site.streams.add(
                name=f"P{plant + 1}.{index + 1}",
                zone=f"P{plant + 1}",
                type=pb.STREAM_TYPE_HOT if hot else pb.STREAM_TYPE_COLD,
                t_in_c=ends[hot],
                t_out_c=ends[not hot],
                load_kw=rng.randint(20, 300) * 10,
            )
    return site


def grid_milp(site: pb.Site, order: list[str], seconds: float) -> float | None:
    """The saving when binaries choose each line's temperature among even levels that span the pinches."""
    context = Context(pb.SolveOptions(time_limit_s=seconds))
    members = find_members(compile_site(site), order, context)
    pinches = [t_c for member in members for t_c in member.pinches]
    levels = np.linspace(min(pinches) - DT_CONT_K, max(pinches) + DT_CONT_K, LEVELS).tolist()
    most_flow = sum(member.alone.hot_utility for member in members) / (levels[1] - levels[0])
    plants, lines = range(len(members)), (0, 1)  # the hot line and the return line, as they reach a plant
    model = pyo.ConcreteModel()
    model.chosen = pyo.Var(lines, plants, levels, domain=pyo.Binary)
    model.bypass = pyo.Var(lines, plants, levels, domain=pyo.NonNegativeReals)
    model.branch = pyo.Var(lines, plants, levels, domain=pyo.NonNegativeReals)
    model.duty = pyo.Var(lines, plants, domain=pyo.NonNegativeReals)
    model.saving = pyo.Var(plants)
    model.rules = rules = pyo.ConstraintList()

    def total(flows: list[pyo.Var], line: int, plant: int, power: int) -> object:
        """Some flows (power 0) or their enthalpy (power 1); nothing beyond the ends."""
        return sum(flow[line, plant, t_c] * t_c**power for flow in flows for t_c in levels if plant in plants)

    both = [model.bypass, model.branch]
    for plant, member in enumerate(members):
        for line, onward, sign in ((0, plant - 1, 1), (1, plant + 1, -1)):
            rules.add(sum(model.chosen[line, plant, :]) == 1)
            for at in ((line, plant, t_c) for t_c in levels):
                rules.add(model.bypass[at] + model.branch[at] <= most_flow * model.chosen[at])
            for power in (0, 1):
                mixed = total([model.bypass], line, plant, power) + total([model.branch], 1 - line, plant, power)
                rules.add(mixed + power * sign * model.duty[1 - line, plant] == total(both, line, onward, power))
        rules.add(total(both, 0, plant, 1) >= total(both, 1, plant + 1, 1))
        inlets = np.add.outer(levels, [-DT_CONT_K, DT_CONT_K]).ravel()
        t_c, passing = member.grand.t_c, member.grand.passing
        points = np.column_stack([np.r_[t_c, inlets], np.r_[passing, np.interp(inlets, t_c, passing)]])
        for at, passes in [*points.tolist(), (1000.0, passing[-1]), (0.0, passing[0])]:
            above = sum(model.branch[0, plant, level] * max(0, level - DT_CONT_K - at) for level in levels)
            below = sum(model.branch[1, plant, level] * max(0, at - level - DT_CONT_K) for level in levels)
            for given in (model.duty[0, plant], above):
                rules.add(model.saving[plant] <= passes + given)
                rules.add(model.saving[plant] <= passes + given - model.duty[1, plant] + below)
    for line, end in ((0, plants[-1]), (1, 0)):
        rules.add(total(both, line, end, 0) + model.duty[line, end] == 0)
    model.loss = pyo.Objective(expr=-sum(model.saving.values()))
    for plant in plants[1:]:  # start from lines that run from pinch to pinch
        hot, back = members[plant].pinches[0] - DT_CONT_K, members[plant - 1].pinches[1] + DT_CONT_K
        model.chosen[0, plant - 1, max((t_c for t_c in levels if t_c <= hot), default=levels[0])] = 1
        model.chosen[1, plant, min((t_c for t_c in levels if t_c >= back), default=levels[-1])] = 1
    model.chosen[0, plants[-1], levels[0]] = model.chosen[1, 0, levels[0]] = 1
    outcome = solvers.solve(model, context, solvers.Settings(threads=context.threads, warm_start=True))
    return None if outcome.objective is None else -outcome.objective


def rows(arguments: argparse.Namespace, folder: Path) -> Iterator[list[object]]:
    order = [f"P{plant + 1}" for plant in range(arguments.plants)]
    for seed in range(arguments.sites):
        site, path = random_site(seed, arguments.plants, arguments.streams), folder / "site.json"
        path.write_text(MessageToJson(site, preserving_proto_field_name=True))
        options = ["--order", ",".join(order), "--time-limit", str(arguments.time_limit), "--json"]
        run = measure([HEATWEAVE, "belt", path, *options])
        result = json.loads(run.output)
        started = time.perf_counter()
        baseline = grid_milp(site, order, arguments.time_limit)
        yield [
            seed,
            f"{result['saving_kw']:,.0f}",
            f"{result['summary']['bound']:,.0f}",
            f"{run.seconds:.1f}",
            f"{run.peak_mb:.0f}",
            "none" if baseline is None else f"{baseline:,.0f}",
            f"{time.perf_counter() - started:.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in (("--plants", 8), ("--streams", 20), ("--sites", 3), ("--time-limit", 60)):
        parser.add_argument(flag, type=int, default=default)
    arguments = parser.parse_args()
    warm_up()
    columns = ["Site", "Belt, kW", "Bound, kW", "Whole process, s", "Peak, MB", "Grid MILP on CBC, kW", "Its time, s"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(columns, rows(arguments, Path(folder)))


if __name__ == "__main__":
    main()
