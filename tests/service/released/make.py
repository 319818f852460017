"""Writes the fixture in this folder. Run it with the first release installed, from that release's checkout."""

import gzip
import hashlib
import json
import sys
import tempfile
from pathlib import Path

import psutil

import heatweave
from heatweave import v1 as pb

HERE = Path(__file__).parent
JOBS = {
    "target": ("paper-mill.yaml", pb.TargetRequest()),
    "group": ("paper-mill.yaml", pb.GroupRequest()),
    "envelope": ("paper-mill.yaml", pb.EnvelopeRequest()),
    "loops": ("paper-mill.yaml", pb.LoopsRequest()),
    "belt": ("three-plants.csv", pb.BeltRequest()),
    "hld": ("paper-mill.yaml", pb.HldRequest(alternatives=2)),
    "retrofit": ("retrofit.yaml", pb.RetrofitRequest()),
    "study": ("paper-mill.yaml", pb.StudyRequest()),
}


def record(job):
    stored = job.get(result=True, request=True)
    whole = b"".join(each.SerializeToString() for each in (stored.request, stored.result))
    return {"id": job.id, "events": stored.last_sequence, "sha256": hashlib.sha256(whole).hexdigest()}


def main(folder):
    options = ["--data-dir", folder, "--port", "0", "--retention-days", "36500", "--no-warm-up"]
    serve = psutil.Popen([sys.executable, "-m", "heatweave_cli", "serve", *options], stdout=-1, text=True)
    try:
        with heatweave.Client(serve.stdout.readline().split()[-1]) as client:
            jobs = {}
            for name, (site, method) in JOBS.items():
                effort = pb.SolveOptions(threads=1, time_limit_s=20)
                job = client.submit(f"examples/{site}", method, options=effort, request_id=name)
                assert getattr(job.wait(), name).summary.termination in (
                    pb.TERMINATION_OPTIMAL,
                    pb.TERMINATION_FEASIBLE,
                )
                jobs[name] = record(job)
            serve.suspend()  # or it would replace the worker
            next(part for part in serve.children() if part.cmdline()[-1] == "worker").kill()
            jobs["queued"] = record(client.submit("examples/paper-mill.csv", pb.TargetRequest(), request_id="queued"))
        log = Path(folder, "redis/appendonly.aof").read_bytes()
    finally:
        serve.terminate()
        serve.resume()
        serve.wait()
    (HERE / "appendonly.aof.gz").write_bytes(gzip.compress(log, mtime=0))
    (HERE / "jobs.json").write_text(json.dumps(jobs, indent=2) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(folder)
