"""Targeting as a whole process, on generated sites, beside the textbook way of doing each.

Unrestricted: a problem table that visits every stream in every interval. Restricted: the same utility model written
out on every interval, without the penalty and the ranking that heatweave's time includes.
"""

import argparse
import csv
import json
import random
import sys
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from benchmarks.common import HEATWEAVE, measure, print_table

UNITS = """
stream_table: streams.csv
utilities:
  - {name: MP steam, type: both, t_in_c: 200, price_per_kwh: 0.045}
  - {name: LP steam, type: both, t_in_c: 140, price_per_kwh: 0.040}
  - {name: chilled water, type: cold, t_in_c: 2, t_out_c: 7, price_per_kwh: 0.03}
units:
  - {name: boiler, boiler: {fuel: gas}}
  - {name: cooling water, cooling_water: {t_in_c: 20}, cost_per_hour: 2}
  - {name: loop, recovery_loop: {t_low_c: 60, t_high_c: 110}, fixed_investment_per_year: 20000}
  - {name: pump, heat_pump: {t_evaporator_c: 70, t_condenser_c: 125}, min_factor: 0.5, max_factor: 20}
economics:
  fuels: [{name: gas, price_per_kwh: 0.045}]
  electricity_buy_price_per_kwh: 0.11
"""


def write_site(folder: Path, streams: int, zones: int, ring: bool = False) -> None:
    """Temperatures to 0.01 K, so that nearly every stream adds intervals of its own."""
    rng = random.Random(streams)
    with (folder / "streams.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["name", "zone", "type", "t_in", "t_out", "heat_load"])
        for index in range(streams):
            low, high = sorted(t / 100 for t in rng.sample(range(2500, 40000), 2))
            side = ["hot", high, low] if rng.random() < 0.5 else ["cold", low, high]
            table.writerow([f"S{index}", f"Z{index % zones}", *side, round(rng.uniform(50, 5000), 1)])
    links = [{"zone_a": f"Z{zone}", "zone_b": f"Z{(zone + 1) % zones}"} for zone in range(zones * ring)]
    (folder / "site.yaml").write_text(f"{UNITS}restrictions: {json.dumps({'isolate_zones': True, 'links': links})}\n")


def textbook_table(path: str) -> float:
    streams = []
    with open(path) as file:
        for row in csv.DictReader(file):
            t_in, t_out = float(row["t_in"]), float(row["t_out"])
            shift = -5 if t_in > t_out else 5
            streams.append((*sorted((t_in + shift, t_out + shift)), float(row["heat_load"]) / (t_in - t_out)))
    passing = least = 0.0
    for top, bottom in pairwise(sorted({t for low, high, _ in streams for t in (low, high)}, reverse=True)):
        passing += (top - bottom) * sum(cp for low, high, cp in streams if low <= bottom and top <= high)
        least = min(least, passing)
    return -least


def every_interval(path: str) -> float | None:
    from heatweave import read_site
    from heatweave_engine.context import Context, NoAnswerError
    from heatweave_engine.models.utilities import integrate, search
    from heatweave_engine.site.plant import compile_site

    search._SMALL = sys.maxsize
    try:
        return integrate(compile_site(read_site(path)), Context(), tidy=False).total_cost
    except NoAnswerError:
        return None


def compare(path: Path, figure: str, baseline: bool, runs: int) -> list[str]:
    """heatweave's is the median run."""
    measured = sorted(
        (measure([HEATWEAVE, "target", path, "--json"]) for _ in range(runs)), key=lambda run: run.seconds
    )
    ours = measured[runs // 2]
    result = json.loads(ours.output)
    value = {**result, **result.get("totals", {})}[figure]
    row = [f"{ours.seconds:.2f} s", f"{ours.peak_mb:.0f} MB", *result["summary"]["warnings"]]
    if not baseline:
        return [*row, "not run", ""]
    other = measure([sys.executable, "-m", "benchmarks.targeting", "--baseline", path])
    expected = json.loads(other.output)
    assert expected is None or abs(value - expected) <= 1e-6 * abs(expected), (value, expected)
    verdict = "no answer in 60 s" if expected is None else f"{other.seconds:.2f} s"
    return [*row, verdict, f"{other.peak_mb:.0f} MB"]


def rows(folder: Path, baseline: bool) -> Iterator[list[str]]:
    for streams in (1000, 10_000, 100_000):
        write_site(folder, streams, 1)
        cells = compare(folder / "streams.csv", "hot_utility_kw", baseline and streams <= 10_000, runs=5)
        yield [f"{streams:,} streams, unrestricted", *cells]
    measure([sys.executable, "-c", "from heatweave_engine.thermo.flow import warm_up; warm_up()"])
    for streams, zones in ((250, 10), (2000, 50)):
        for ring in (False, True):
            write_site(folder, streams, zones, ring)
            cells = compare(folder / "site.yaml", "total_cost_per_year", baseline, runs=5 if streams < 1000 else 1)
            yield [f"{streams:,} streams, {zones} zones {'in a ring' if ring else 'isolated'}", *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", help=argparse.SUPPRESS)
    parser.add_argument("--no-baseline", action="store_true", help="measure heatweave alone")
    arguments = parser.parse_args()
    if path := arguments.baseline:
        print(json.dumps(textbook_table(path) if path.endswith(".csv") else every_interval(path)))
        return
    with tempfile.TemporaryDirectory() as folder:
        columns = ["Site", "heatweave", "Memory", "Baseline", "Memory"]
        print_table(columns, rows(Path(folder), not arguments.no_baseline))


if __name__ == "__main__":
    main()
