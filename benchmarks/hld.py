"""Heat load distribution beside the textbook MILP on CBC and on HiGHS, every solution verified independently.

    python -m benchmarks.hld FOLDER [--sets hard large] [--contenders heatweave] [--save runs.json]
    python -m benchmarks.hld FOLDER --quick [--instances balanced10 balanced12]

FOLDER holds balanced stream tables and a records.csv with the columns instance, set and best_published.
"""

import argparse
import csv
import json
import math
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.common import print_table
from benchmarks.hld_reference import Check, carries, read_table, write_generated

LIMITS_S = {"literature": 10, "hard": 60, "large": 60, "generated": 60}
CONTENDERS = ("heatweave", "cbc", "highs")
QUICK = ("15sp-tkm", "23sp1", "37sp-yfyv", "unbalanced5", "balanced15", "unbalanced17", "large_scale1")

Run = dict[str, Any]


class Instance(NamedTuple):
    name: str
    group: str
    table: Path
    record: int | None


def instances(folder: Path, scratch: Path, generated: list[int]) -> list[Instance]:
    with (folder / "records.csv").open(newline="") as file:
        found = [
            Instance(row["instance"], row["set"], folder / f"{row['instance']}.csv", int(row["best_published"]))
            for row in csv.DictReader(file)
        ]
    for streams in generated:
        found.append(Instance(f"generated{streams}", "generated", scratch / f"generated{streams}.csv", None))
        write_generated(found[-1].table, streams)
    return found


def compete(contender: str, instance: Instance, seconds: float, threads: int, seed: int) -> Run:
    """Run a contender, sampling the memory of it and its solvers together."""
    command = [sys.executable, "-m", "benchmarks.hld_contender", contender, instance.table, seconds, threads, seed]
    with tempfile.TemporaryFile("w+") as output:
        process, peak = psutil.Popen(list(map(str, command)), stdout=output), 0
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(recursive=True)]))
            time.sleep(0.1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, contender)
        output.seek(0)
        return {**json.load(output), "peak_mb": peak / 2**20, "threads": threads}


def verified(instance: Instance, run: Run) -> Run:
    """Our loads are checked as they are. A baseline's matches need only allow some loads."""
    pieces, loads = read_table(instance.table), {(hot, cold): load for hot, cold, load in run.pop("loads")}
    if None in loads.values():
        passes = Check(pieces, loads).feasible(dict.fromkeys(loads, (0, math.inf)))
    else:
        passes = bool(loads) and carries(pieces, loads)
    return {**run, "matches": len(loads), "verified": passes}


def matches(run: Run | None) -> str:
    if run is None:
        return "not run"
    if not run["verified"]:
        return f"{run['matches']} (fails the check)" if run["matches"] else "none"
    return f"{run['matches']}{'*' if run['bound'] is not None and run['bound'] > run['matches'] - 0.999 else ''}"


def row(instance: Instance, runs: dict[str, Run]) -> list[object]:
    ours = runs.get("heatweave")
    figures = [("bound", ".0f"), ("first_s", ".2f"), ("best_s", ".1f"), ("seconds", ".1f"), ("peak_mb", ".0f")]
    return [
        instance.name,
        len(read_table(instance.table)),
        instance.record or "",
        *(matches(runs.get(contender)) for contender in CONTENDERS),
        *(format(ours[key], style) if ours else "" for key, style in figures),
    ]


def summary(group: str, chosen: list[Instance], saved: dict[str, dict[str, Run]]) -> list[object]:
    cells: list[object] = [group]
    for contender in CONTENDERS:
        runs = [(one.record, saved[one.name][contender]) for one in chosen if contender in saved[one.name]]
        gaps = [run["matches"] - record for record, run in runs if run["verified"]]
        reached = f"{sum(gap <= 0 for gap in gaps)} of {len(runs)} ({sum(gap < 0 for gap in gaps)} below)"
        cells.append(reached if runs else "not run")
    shares = [saved[one.name]["heatweave"]["bound"] / one.record for one in chosen if "heatweave" in saved[one.name]]
    return [*cells, f"{min(shares):.0%}" if shares else ""]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", help="the sets to run, `generated` among them (default: all)")
    parser.add_argument("--instances", nargs="+", help="the instances to run (default: all of those sets)")
    parser.add_argument("--contenders", nargs="*", choices=CONTENDERS, default=CONTENDERS, help="none only prints")
    parser.add_argument("--quick", action="store_true", help="heatweave alone, on a few instances, for 10 s each")
    parser.add_argument("--generated", nargs="*", type=int, default=[500], metavar="STREAMS")
    parser.add_argument("--time-limit", type=float, help="in place of 10 s for `literature` and 60 s for the rest")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--side-by-side", action="store_true", help="run the baselines at once, one thread each")
    parser.add_argument("--save", type=Path, help="a JSON file that keeps each run; runs that it has are not repeated")
    parser.add_argument("--merge", nargs="+", type=Path, default=[], help="further such files to take runs from")
    options = parser.parse_args()
    if options.quick:
        options.contenders, options.time_limit = ["heatweave"], options.time_limit or 10
        options.instances = options.instances or (None if options.sets else QUICK)
    return options


def main() -> None:
    options = parse()
    saved: dict[str, dict[str, Run]] = {}
    for path in [*options.merge, *([options.save] if options.save and options.save.exists() else [])]:
        for name, runs in json.loads(path.read_text()).items():
            saved.setdefault(name, {}).update(runs)

    def complete(instance: Instance) -> list[object]:
        runs = saved.setdefault(instance.name, {})
        # The textbook model of a generated instance has millions of variables.
        wanted = [name for name in options.contenders if name not in runs and (instance.record or name == "heatweave")]
        together = [name for name in wanted if name != "heatweave" and options.side_by_side]
        seconds = options.time_limit or LIMITS_S.get(instance.group, 60)
        for batch in [*([name] for name in wanted if name not in together), together]:
            threads = 1 if batch is together else options.threads
            with ThreadPoolExecutor() as pool:
                started = {name: pool.submit(compete, name, instance, seconds, threads, options.seed) for name in batch}
            runs.update({name: verified(instance, run.result()) for name, run in started.items()})
            if options.save:
                options.save.write_text(json.dumps(saved, indent=1))
        return row(instance, runs)

    with tempfile.TemporaryDirectory() as scratch:
        chosen = [
            one
            for one in instances(options.folder, Path(scratch), options.generated)
            if one.group in (options.sets or [one.group]) and one.name in (options.instances or [one.name])
        ]
        print("Matches found; * is proven fewest. The last five columns are heatweave's.\n")
        columns = ["Instance", "Streams", "Record", "heatweave", "Textbook, CBC", "Textbook, HiGHS"]
        print_table([*columns, "Bound", "First (s)", "Best (s)", "End (s)", "Peak (MB)"], map(complete, chosen))
    groups = dict.fromkeys(one.group for one in chosen if one.record)
    print_table(
        ["At or below the record", *columns[3:], "Least bound over record"],
        (summary(group, [one for one in chosen if one.group == group], saved) for group in groups),
    )
    if not all(saved[one.name].get("heatweave", {}).get("verified", True) for one in chosen):
        sys.exit("A solution of heatweave's failed the check.")


if __name__ == "__main__":
    main()
