"""Records what a release does, for the tests beside it. Run it here, with that release on the Python path."""

import gzip
import json
from pathlib import Path

from google.protobuf.json_format import MessageToDict
from surface import commands, python_names

from heatweave import read_site, reports
from heatweave import v1 as pb
from heatweave_engine import run

FEW_LOOPS = {"max_units": 1, "max_pressure_bar": 0}
JOBS = {
    "target": ("paper-mill.yaml", {}),
    "group": ("forbidden-matches.csv", {}),
    "envelope": ("paper-mill-transfer.yaml", {}),
    "loops": ("paper-mill.yaml", FEW_LOOPS | {"evaluations": 12}),
    "belt": ("three-plants.csv", {"order": ["A", "B", "C"]}),
    "hld": ("paper-mill.yaml", {"alternatives": 2}),
    "retrofit": ("retrofit.yaml", {"alternatives": 2}),
    "study": ("paper-mill.yaml", {"loops": FEW_LOOPS}),
}


def as_json(message):
    return MessageToDict(message, preserving_proto_field_name=True)


def job(method, file, fields):
    site = read_site(f"examples/{file}")
    result = run(pb.JobRequest(site=site, options={"threads": 1, "time_limit_s": 20}, **{method: fields}))
    tables = {name: [column.key for column in table.columns] for name, table in reports.tables(result, site).items()}
    figures = list(reports.figures(result, site))
    return {"file": file, "request": fields, "result": as_json(result), "tables": tables, "figures": figures}


if __name__ == "__main__":
    record = {
        "python": python_names(),
        "commands": commands(),
        "sites": {path.name: as_json(read_site(path)) for path in sorted(Path("examples").iterdir())},
        "jobs": {method: job(method, *how) for method, how in JOBS.items()},
    }
    Path("1.0.0.json.gz").write_bytes(gzip.compress(json.dumps(record).encode(), mtime=0))
