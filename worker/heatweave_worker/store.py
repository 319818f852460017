"""The job store: all that is known of a job lives in Redis, and store.lua makes every change to it.

Whoever ends a job holds its lease, and every write checks the lease's token. So a worker that was given up for dead
changes nothing when it wakes, and a job ends exactly once.
"""

import hashlib
import json
import logging
import secrets
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, NamedTuple

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from heatweave import v1 as pb
from heatweave.errors import JobNotEndedError, JobNotFoundError, LimitExceededError
from heatweave_worker import lanes

NEWS_CHANNEL = "heatweave:news"
WAKE_QUEUE = "heatweave:wake"
TIMEOUT_S = 3.0
BATCH = 200

_STAMP = 13
_WORKER_LOST = pb.JobError(
    reason=pb.FAILURE_REASON_WORKER_LOST,
    message="The job was given up after three attempts: each time the process that ran it died or froze.",
).SerializeToString()

log = logging.getLogger(__name__)


class LeaseLostError(Exception):
    """The job has passed to someone else."""


@dataclass
class Lease:
    """The right to write to a job. `unsent` holds serialized events until Redis has them."""

    job: pb.Job
    token: str
    request: bytes
    earlier: list[pb.Event]
    cancelled: bool
    stored: int
    unsent: list[bytes] = field(default_factory=list)


class Page(NamedTuple):
    """Some events of a job; whether they are its last; and, with the last, why it failed."""

    events: list[pb.Event]
    last: bool
    error: pb.JobError | None


class Totals(NamedTuple):
    queued_by_lane: list[int]
    running: int
    counts: dict[str, int]


class JobStore:
    """Safe to share between threads. Any call raises redis.RedisError while Redis is away."""

    def __init__(self, url: str) -> None:
        self.redis = redis.Redis.from_url(
            url,
            protocol=2,
            socket_timeout=TIMEOUT_S,
            socket_connect_timeout=TIMEOUT_S,
            retry=Retry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
        )
        self._script = self.redis.register_script(files("heatweave_worker").joinpath("store.lua").read_text("utf-8"))

    def _run(self, *arguments: str | bytes | int) -> Any:
        return self._script(args=arguments)

    def _owned(self, operation: str, job_id: str, caller: str, *arguments: str | int) -> Any:
        reply = self._run(operation, job_id[:64], caller, *arguments)
        if reply is None:
            raise JobNotFoundError(f"There is no job {job_id[:64]!r}. It may have expired or been deleted.")
        return reply

    def _leased(self, operation: str, lease: Lease, *arguments: str | bytes | int) -> Any:
        reply = self._run(operation, lease.job.id, lease.token, *arguments)
        if reply is None:
            raise LeaseLostError
        return reply

    def submit(
        self, caller: str, submission: pb.SubmitJobRequest, max_open: int, retention_s: float
    ) -> tuple[pb.Job, bool]:
        """Store and queue a job, or find the one with this request id. Also says whether to wake a worker."""
        request, request_id = submission.request, submission.request_id
        job_id = hashlib.sha256(f"{caller}\n{request_id or secrets.token_hex()}".encode()).hexdigest()[:24]
        handicap_ms = int(1000 * (lanes.handicap_s(request) - 86_400 * submission.priority))
        reply = self._run(
            *("submit", job_id, caller, max_open, handicap_ms, WAKE_QUEUE),
            request.SerializeToString(),
            *("method", request.WhichOneof("method") or "", "site_name", request.site.name[:200]),
            *("request_id", request_id, "retention_ms", int(1000 * retention_s)),
            *("priority", submission.priority, "labels", json.dumps(dict(submission.labels))),
        )
        if reply is None:
            raise LimitExceededError(
                f"You have reached the limit of {max_open:,} queued and running jobs. Wait for some, or cancel some."
            )
        return _job(reply[0]), bool(reply[1])

    def get(self, caller: str, job_id: str, with_result: bool = False, with_request: bool = False) -> pb.Job:
        described, result, request = self._owned("get", job_id, caller, int(with_result), int(with_request))
        job = _job(described)
        if result:
            job.result.CopyFrom(_event(result, 0).result)
        if request:
            job.request.ParseFromString(request)
        return job

    def page(self, caller: str, before: int | None, size: int) -> list[tuple[int, pb.Job]]:
        """A caller's jobs, newest first, each with the number to give as `before` to go on from it."""
        return [(number, _job(job)) for number, job in self._run("list", caller, before or "+inf", size)]

    def read(self, caller: str, job_id: str, after: int, outcome_only: bool = False) -> Page:
        after, entries, last, error = self._owned("read", job_id, caller, after, BATCH, int(outcome_only))
        events = [_event(entry, sequence) for sequence, entry in enumerate(entries, after + 1)]
        return Page(events, bool(last), pb.JobError.FromString(error) if error else None)

    def cancel(self, caller: str, job_id: str, force: bool) -> pb.Job | Lease:
        """Ask a job to stop. With no worker on it, or by force, take its lease: the taker must then finish it."""
        token = secrets.token_hex(8)
        reply = self._owned("cancel", job_id, caller, token, 10_000, int(force))
        return _job(reply[0]) if len(reply) == 1 else _lease(token, *reply)

    def delete(self, caller: str, job_id: str) -> None:
        if not self._owned("delete", job_id, caller):
            raise JobNotEndedError(f"Job {job_id} has not ended. Cancel it first.")

    def claim(self, lane: int, lease_s: float) -> Lease | None:
        """Take the first job of this lane or, failing that, of a lower one."""
        token = secrets.token_hex(8)
        reply = self._run("claim", token, int(1000 * lease_s), lane)
        return None if reply is None else _lease(token, *reply)

    def renew(self, lease: Lease) -> None:
        """Extend the lease, store its unsent events, and learn whether the job was cancelled."""
        while True:
            batch = lease.unsent[:BATCH]
            lease.cancelled = bool(self._leased("renew", lease, lease.stored, *batch))
            lease.stored += len(batch)
            del lease.unsent[:BATCH]
            if not lease.unsent:
                return

    def finish(
        self, lease: Lease, state: pb.JobState.ValueType, result: pb.Result | None, error: pb.JobError | None = None
    ) -> None:
        """Write the last events, the result and the final state, all or none."""
        if len(lease.unsent) > BATCH:
            self.renew(lease)
        event = b"" if result is None else pb.Event(result=result).SerializeToString()
        failure = b"" if error is None else error.SerializeToString()
        self._leased("finish", lease, state, event, failure, lease.stored, *lease.unsent)

    def hand_back(self, lease: Lease, lane: int | None = None) -> None:
        """Queue the job again, in the same lane or the one given. This does not count against it."""
        self.renew(lease)
        self._leased("hand_back", lease, "" if lane is None else lane)

    def lose(self, lease: Lease) -> None:
        """Queue the job again because its process died or froze; the third time, fail it."""
        self.renew(lease)
        _log_lost(lease.job.id, self._leased("lose", lease, _WORKER_LOST))

    def room_wanted(self, lane: int) -> bool:
        """Whether a job of this lane is kept waiting. Only one asker is told so for each job."""
        return bool(self._run("room_wanted", lane, 750))

    def reap(self) -> None:
        """Queue or fail the jobs whose lease has run out, and remove those that have expired. Call every second."""
        for job_id, state in self._run("reap", _WORKER_LOST):
            _log_lost(job_id.decode(), state)

    def totals(self) -> Totals:
        queued, running, counts = self._run("totals")
        return Totals(queued, running, {name: int(value) for name, value in _fields(counts).items()})

    def warn_unless_durable(self) -> None:
        try:
            config = self.redis.config_get("append*") | self.redis.config_get("maxmemory-policy")
        except redis.ResponseError:  # a hosted Redis may hide its settings
            return
        for name, wanted in {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}.items():
            if config.get(name, wanted) != wanted:
                log.warning(f"Redis can lose accepted jobs: its {name} is {config[name]}, not {wanted}")


def _log_lost(job_id: str, state: pb.JobState.ValueType) -> None:
    log.warning("attempt lost", extra={"job_id": job_id, "state": pb.JobState.Name(state)})


def _fields(flat: list[bytes]) -> dict[str, bytes]:
    return {name.decode(): value for name, value in zip(flat[::2], flat[1::2], strict=True)}


def _event(entry: bytes, sequence: int) -> pb.Event:
    event = pb.Event.FromString(entry[_STAMP:])
    event.sequence = sequence
    event.time.FromMilliseconds(int(entry[:_STAMP]))
    return event


def _job(described: list[Any]) -> pb.Job:
    job_id, last_sequence, flat = described
    fields = _fields(flat)
    job = pb.Job(
        id=job_id.decode(),
        state=pb.JobState.ValueType(int(fields["state"])),
        method=fields["method"].decode(),
        site_name=fields["site_name"].decode(),
        request_id=fields["request_id"].decode(),
        attempts=int(fields.get("attempts", 0)),
        last_sequence=last_sequence,
        labels=json.loads(fields.get("labels", "{}")),
        priority=int(fields.get("priority", 0)),
    )
    times = {"created": job.create_time, "started": job.start_time, "ended": job.end_time, "expires": job.expire_time}
    for name, time in times.items():
        if name in fields:
            time.FromMilliseconds(int(fields[name]))
    if "error" in fields:
        job.error.ParseFromString(fields["error"])
    return job


def _lease(token: str, described: list[Any], request: bytes, entries: list[bytes]) -> Lease:
    events = (pb.Event.FromString(entry[_STAMP:]) for entry in entries)
    earlier = [event for event in events if event.WhichOneof("kind") not in ("state", "progress")]
    return Lease(_job(described), token, request, earlier, "cancel" in _fields(described[2]), len(entries))
