"""The retrofit method beside the paper's plain formulation, on the example and on a generated plant.

    python -m benchmarks.retrofit [--time-limit 120] [--streams 60] [--plants example generated] [--no-plain]

Both get the same utility system, areas and costs, and every work list is verified. The plain MILP has the whole time
for one solution; heatweave shares it between the scenarios and the alternatives.
"""

import argparse
import random
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyomo.core as pyo

from benchmarks.common import print_table
from heatweave import read_site
from heatweave import v1 as pb
from heatweave_engine import run, solvers
from heatweave_engine.context import Context
from heatweave_engine.methods.retrofit.costs import purchase, with_defaults
from heatweave_engine.methods.retrofit.scenario import stock_for
from heatweave_engine.methods.retrofit.worklist import work_list
from heatweave_engine.models.utilities import integrate
from heatweave_engine.site.plant import compile_site

EXAMPLE = Path(__file__).parents[1] / "examples" / "retrofit.yaml"
PLAIN_PIECES = 4


def generated_plant(count, seed):
    """Streams between 30 and 300 °C, each with a heater or cooler of up to 40 % more area than it needs."""
    rng = random.Random(seed)
    site = pb.Site()
    site.utilities.add(name="oil", t_in_c=340, t_out_c=330, htc_kw_per_m2_k=1, price_per_kwh=0.045)
    site.utilities.add(name="water", t_in_c=10, t_out_c=18, htc_kw_per_m2_k=2, price_per_kwh=0.002)
    for index in range(count):
        hot, name = index % 2 == 0, f"S{index}"
        low = rng.randrange(30, 250)
        high = min(300, low + rng.randrange(10, 120))
        load, htc = rng.randrange(100, 3000), rng.choice([0.2, 0.5, 1, 2])
        t_in, t_out = (high, low) if hot else (low, high)
        site.streams.add(name=name, t_in_c=t_in, t_out_c=t_out, load_kw=load, htc_kw_per_m2_k=htc)
        ends = (high - 18, low - 10) if hot else (340 - high, 330 - low)
        area = load * (1 / htc + (0.5 if hot else 1)) / np.sqrt(np.prod(ends)) * rng.uniform(1, 1.4)
        site.exchangers.add(name=f"E{index}", hot=name if hot else "oil", cold="water" if hot else name, area_m2=area)
    return site


def plain_model(stock):
    """Equations 1 to 8 as printed: a binary for each pair and exchanger, the smaller load as big-M, equal pieces."""
    problem, costs, cells, nodes = stock.problem, stock.costs, stock.problem.cells, stock.problem.nodes
    pairs, exchangers = np.flatnonzero(problem.charged).tolist(), range(len(stock.area))
    model = pyo.ConcreteModel()
    model.heat = pyo.Var(range(len(cells.pair)), domain=pyo.NonNegativeReals)
    model.passing = pyo.Var(np.flatnonzero(nodes.passes_on).tolist(), domain=pyo.NonNegativeReals)
    model.match = pyo.Var(pairs, domain=pyo.Binary)
    model.reuse = pyo.Var(pairs, exchangers, domain=pyo.Binary)
    model.buy = pyo.Var(pairs, range(PLAIN_PIECES), domain=pyo.Binary)
    model.bought = pyo.Var(pairs, range(PLAIN_PIECES), domain=pyo.NonNegativeReals)
    model.added = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    model.rows = rows = pyo.ConstraintList()
    for node, heat in enumerate(nodes.heat.tolist()):
        passed = sum(sign * model.passing[at] for at, sign in ((node, 1), (node - 1, -1)) if at in model.passing)
        own = np.flatnonzero((cells.source == node) | (cells.sink == node)).tolist()
        rows.add(sum(model.heat[cell] for cell in own) + passed == heat)
    cost = []
    for pair in pairs:
        own = problem.cells_of[pair].tolist()
        rows.add(sum(model.heat[cell] for cell in own) <= problem.scale[pair] * model.match[pair])
        rows.add(sum(model.reuse[pair, :]) + sum(model.buy[pair, :]) == model.match[pair])
        existing = sum(stock.area[one] * model.reuse[pair, one] for one in exchangers)
        needed = sum(cells.area_per_kw[cell] * model.heat[cell] for cell in own)
        rows.add(needed <= existing + model.added[pair] + sum(model.bought[pair, :]))
        rows.add(model.added[pair] <= costs.max_added_area_fraction * existing)
        cost += [stock.fixed[pair, one] * model.reuse[pair, one] for one in exchangers]
        cost.append(costs.added_area_per_m2 * model.added[pair])
        areas = np.linspace(0, problem.scale[pair] * cells.area_per_kw[own].max(), PLAIN_PIECES + 1)
        for piece, (low, high) in enumerate(pairwise(areas)):
            slope = (purchase(costs, high) - purchase(costs, low)) / (high - low)
            fixed = stock.new_fixed[pair] + purchase(costs, low) - slope * low
            rows.add(model.bought[pair, piece] <= high * model.buy[pair, piece])
            cost += [fixed * model.buy[pair, piece], slope * model.bought[pair, piece]]
    for one in exchangers:
        rows.add(sum(model.reuse[:, one]) <= 1)
    model.cost = pyo.Objective(expr=pyo.quicksum(cost))
    return model


def plain(site, options):
    context = Context(options)
    costs = with_defaults(site.retrofit_costs)
    stock = stock_for(integrate(compile_site(site), context), site.exchangers, costs, context)
    model = plain_model(stock)
    outcome = solvers.solve(model, context, solvers.Settings(threads=context.threads))
    found = []
    if outcome.has_solution:
        on = ~stock.problem.charged
        on[list(model.match)] = [match.value > 0.5 for match in model.match.values()]
        loads = np.array([heat.value for heat in model.heat.values()]).clip(0) * on[stock.problem.cells.pair]
        found.append(work_list(stock, stock.house(loads)).cost)
    return "not streamed", found, outcome.bound or 0, context.elapsed


def heatweave(site, options):
    started, arrivals = time.perf_counter(), []

    def on_event(event):
        if event.HasField("improvement"):
            arrivals.append(f"{time.perf_counter() - started:.1f}")

    result = run(pb.JobRequest(site=site, options=options, retrofit={"alternatives": 10}), on_event).retrofit
    found = [solution.cost for solution in result.solutions]
    return arrivals[0] if arrivals else "none", found, result.summary.bound, time.perf_counter() - started


def row(plant, site, method, options):
    first, costs, bound, seconds = method(site, options)
    figures = ["none", f"{bound:,.0f}", "", ""]
    if costs:
        figures[0], figures[2] = f"{costs[0]:,.0f}", f"{100 * (1 - bound / costs[0]):.1f}"
        figures[3] = f"{100 * (costs[-1] / costs[0] - 1):.2f}" if len(costs) > 1 else ""
    return plant, method.__name__, first, len(costs), *figures, f"{seconds:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--streams", type=int, default=60, help="of the generated plant, and as many exchangers")
    parser.add_argument("--seed", type=int, default=0, help="of the generated plant")
    parser.add_argument("--solver", choices=["cbc", "highs", "gurobi"], default="cbc")
    parser.add_argument("--plants", nargs="+", choices=["example", "generated"], default=["example", "generated"])
    parser.add_argument("--no-plain", action="store_true")
    arguments = parser.parse_args()
    options = pb.SolveOptions(time_limit_s=arguments.time_limit, solver=f"SOLVER_{arguments.solver.upper()}")
    plants = {
        "example": ("examples/retrofit.yaml", read_site(EXAMPLE)),
        "generated": (
            f"{arguments.streams} streams and exchangers",
            generated_plant(arguments.streams, arguments.seed),
        ),
    }
    methods = [heatweave] if arguments.no_plain else [heatweave, plain]
    print_table(
        [
            "Plant",
            "Method",
            "First (s)",
            "Solutions",
            "Best cost",
            "Bound",
            "Gap (%)",
            "Last above best (%)",
            "Time (s)",
        ],
        (row(*plants[plant], method, options) for plant in arguments.plants for method in methods),
    )


if __name__ == "__main__":
    main()
