"""Reads a folder of site files, compares their targets with its expected.csv, and writes a report for each.

python -m benchmarks.files FOLDER [--reports DIR] [--sizes 10000 100000]

expected.csv has the columns file, hot_utility_kw and cold_utility_kw. A second table gives the cost of reading large
and hostile files, beside Python's csv module on the same rows.
"""

import argparse
import csv
import json
import random
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import xlsxwriter

from benchmarks.common import HEATWEAVE, measure, print_table

TOLERANCE_KW = 0.01  # the expected targets have three decimals
READ = """
import sys, heatweave
try:
    print(len(heatweave.read_site(sys.argv[1]).streams), "streams")
except heatweave.InvalidInputError:
    print("refused")
"""
SPLIT = "import csv, sys; print(len(list(csv.DictReader(open(sys.argv[1])))), 'rows')"


def compare(folder: Path, reports: Path, misses: list[str]) -> Iterator[list[object]]:
    with (folder / "expected.csv").open(newline="") as table:
        cases = list(csv.DictReader(table))
    for case in cases:
        report = reports / f"{case['file']}.html"
        run = measure([HEATWEAVE, "target", folder / case["file"], "--json", "--report", report])
        result = json.loads(run.output)
        pairs = [(result[key], float(case[key])) for key in ("hot_utility_kw", "cold_utility_kw")]
        agrees = all(abs(found - expected) <= TOLERANCE_KW for found, expected in pairs)
        misses += [] if agrees else [case["file"]]
        figures = [f"{value:,.3f}" for pair in pairs for value in pair]
        yield [case["file"], *figures, "yes" if agrees else "NO", report.stat().st_size // 1000, f"{run.seconds:.1f}"]


def write_sites(folder: Path, size: int) -> Iterator[Path]:
    rng, header = random.Random(size), ["name", "zone", "t_in", "t_out", "heat_load", "dt_cont"]
    rows = [
        [f"S{n}", f"Z{n % 50}", *rng.sample(range(20, 400), 2), rng.randint(10, 50_000) / 10, 5] for n in range(size)
    ]
    stem = folder / f"{size}-streams"
    with stem.with_suffix(".csv").open("w", newline="") as table:
        csv.writer(table).writerows([header, *rows])
    with xlsxwriter.Workbook(stem.with_suffix(".xlsx"), {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate([header, *rows]):
            sheet.write_row(index, 0, row)
    lines = [json.dumps(dict(zip(header, row, strict=True))) for row in rows]
    stem.with_suffix(".json").write_text('{"streams": [' + ",\n".join(lines) + "]}")
    stem.with_suffix(".yaml").write_text("streams:\n" + "".join(f"- {line}\n" for line in lines))
    return (stem.with_suffix(suffix) for suffix in (".csv", ".xlsx", ".json", ".yaml"))


def write_hourly(folder: Path) -> Path:
    """50 streams, each with its own supply temperature and CP in every hour of a year."""
    rng, path = random.Random(0), folder / "8760-periods-of-50-streams.csv"
    ends = [rng.sample(range(20, 300, 2), 2) for _ in range(50)]
    with path.open("w", newline="") as table:
        csv.writer(table).writerow(["name", "period", "hours", "t_in", "t_out", "cp"])
        csv.writer(table).writerows(
            [f"S{n}", hour, 1, round(t_in + rng.random(), 1), t_out, rng.randint(100, 2000) / 100]
            for hour in range(8760)
            for n, (t_in, t_out) in enumerate(ends)
        )
    return path


def write_hostile(folder: Path) -> Iterator[Path]:
    texts = {
        "alias-bomb.yaml": "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(30)),
        "deep-nesting.json": '{"streams": ' + "[" * 1_000_000,
        "million-empty-rows.csv": "t_in,t_out,cp\n90,60,1\n" + ",,\n" * 1_000_000,
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
        yield folder / name
    for name, column in (("million-empty-rows.xlsx", 0), ("far-corner-cell.xlsx", 16_000)):
        with xlsxwriter.Workbook(folder / name, {"constant_memory": True}) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["t_in", "t_out", "cp"])
            sheet.write_row(1_000_000, column, [90, 60, 1])
        yield folder / name


def write_all(folder: Path, sizes: list[int]) -> list[Path]:
    return [
        *(path for size in sizes for path in write_sites(folder, size)),
        write_hourly(folder),
        *write_hostile(folder),
    ]


def reading_costs(folder: Path, sizes: list[int]) -> Iterator[list[object]]:
    with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from its parent's, so this one stays small
        paths = pool.submit(write_all, folder, sizes).result()
    for path in paths:
        scripts = {"heatweave": READ} | ({"csv module alone": SPLIT} if path.name.endswith("streams.csv") else {})
        for reader, script in scripts.items():
            run = measure([sys.executable, "-W", "ignore", "-c", script, path])
            yield [path.name, reader, run.output.strip(), f"{run.seconds:.2f}", f"{run.peak_mb:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", help="site files and their expected.csv")
    parser.add_argument("--reports", type=Path, help="keep the reports in this folder")
    parser.add_argument("--sizes", type=int, nargs="*", default=[10_000, 100_000], help="none skips the second table")
    arguments = parser.parse_args()
    misses: list[str] = []
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.folder:
            reports = arguments.reports or Path(scratch)
            reports.mkdir(parents=True, exist_ok=True)
            columns = ["File", "Hot (kW)", "Expected", "Cold (kW)", "Expected", "Agrees", "Report (kB)", "Time (s)"]
            print_table(columns, compare(arguments.folder, reports, misses))
        if arguments.sizes:
            columns = ["File", "Reader", "Outcome", "Whole process (s)", "Peak (MB)"]
            print_table(columns, reading_costs(Path(scratch), arguments.sizes))
    sys.exit(f"Targets differ for {', '.join(misses)}" if misses else 0)


if __name__ == "__main__":
    main()
