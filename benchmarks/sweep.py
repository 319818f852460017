"""The time of a sweep of the approach temperature, beside one targeting of the same site.

python -m benchmarks.sweep
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import HEATWEAVE, measure, print_table
from heatweave._protojson import to_json
from tests.sites import random_site, restrict, utility

STREAMS = 250


def rows(folder: Path) -> Iterator[list[object]]:
    for zones in (1, 5):
        site = restrict(random_site(1, STREAMS, [f"zone {at}" for at in range(zones)], step=0.5), isolate=zones > 1)
        site.utilities.extend([utility("fuel", "hot", 450, 0.05), utility("brine", "cold", -50, 0.01)])
        site.utilities.append(utility("steam", "both", 160, 0.03))
        (path := folder / "site.json").write_text(to_json(site))
        once = measure([HEATWEAVE, "target", path, "--json", "--ranking-size", "0"])
        swept = measure([HEATWEAVE, "sweep", path, "--json"])
        points = len(json.loads(swept.output)["points"])
        yield [STREAMS, zones, points, f"{swept.seconds:.1f}", f"{swept.peak_mb:.0f}", f"{once.seconds:.1f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            ["Streams", "Zones", "Approaches", "Sweep (s)", "Memory (MB)", "One target (s)"], rows(Path(scratch))
        )
