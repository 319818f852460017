"""The job protocol, step by step on a real Redis."""

import time

import pytest
import redis

from heatweave import JobNotFoundError
from heatweave import v1 as pb
from heatweave_worker import lanes
from heatweave_worker.store import JobStore, LeaseLostError
from tests.service.harness import until
from tests.service.support import states
from tests.sites import random_site

PROGRESS = pb.Event(progress={"stage": "search"}).SerializeToString()
RESULT = pb.Result(target={"hot_utility_kw": 1})


@pytest.fixture
def jobs(store):
    jobs = JobStore(store.url)
    jobs.redis.flushall()
    return jobs


def submit(jobs, retention_s=60, streams=4, time_limit_s=None):
    request = pb.JobRequest(site=random_site(0, streams), options={"time_limit_s": time_limit_s}, target={})
    return jobs.submit("ann", pb.SubmitJobRequest(request=request), 100, retention_s)[0].id


def reaped(jobs, job_id):
    jobs.reap()
    return jobs.get("ann", job_id).state != pb.JOB_STATE_RUNNING


def test_a_holder_given_up_for_dead_changes_nothing(jobs):
    job_id = submit(jobs)
    stale = jobs.claim(lanes.LONG, 0.05)
    assert jobs.claim(lanes.LONG, 60) is None
    until(lambda: reaped(jobs, job_id))
    fresh = jobs.claim(lanes.LONG, 60)
    stale.unsent.append(PROGRESS)
    for write in (jobs.renew, jobs.hand_back, jobs.lose, lambda lease: jobs.finish(lease, pb.JOB_STATE_FAILED, None)):
        with pytest.raises(LeaseLostError):
            write(stale)
    jobs.finish(fresh, pb.JOB_STATE_SUCCEEDED, RESULT)
    with pytest.raises(LeaseLostError):
        jobs.finish(fresh, pb.JOB_STATE_SUCCEEDED, RESULT)
    events = jobs.read("ann", job_id, 0).events
    assert states(events) == ["QUEUED", "RUNNING", "QUEUED", "RUNNING", "SUCCEEDED"]
    assert [event.result for event in events if not event.state] == [RESULT]


def test_a_write_repeated_after_a_lost_reply_adds_nothing_twice(jobs):
    job_id = submit(jobs)
    lease = jobs.claim(lanes.TRIAL, 60)
    stored, lease.unsent = lease.stored, [PROGRESS] * 2
    jobs.renew(lease)
    lease.stored, lease.unsent = stored, [PROGRESS] * 450
    jobs.renew(lease)
    assert jobs.get("ann", job_id).last_sequence == 2 + 450


def test_only_lost_attempts_count_against_a_job(jobs):
    job_id = submit(jobs)
    for end in (jobs.lose, jobs.hand_back, jobs.hand_back, jobs.lose, jobs.hand_back):
        end(jobs.claim(lanes.TRIAL, 60))
    jobs.claim(lanes.TRIAL, 0.05)
    until(lambda: reaped(jobs, job_id))
    job = jobs.get("ann", job_id)
    assert (job.state, job.attempts, job.error.reason) == (pb.JOB_STATE_FAILED, 6, pb.FAILURE_REASON_WORKER_LOST)


def test_after_a_gap_in_reaping_leases_get_a_grace(jobs):
    job_id = submit(jobs)
    jobs.reap()
    lease = jobs.claim(lanes.TRIAL, 2)
    time.sleep(2.1)
    assert not reaped(jobs, job_id)
    jobs.finish(lease, pb.JOB_STATE_SUCCEEDED, RESULT)


def test_small_jobs_go_first_and_long_ones_keep_out_of_short_slots(jobs):
    large, small = submit(jobs, streams=100, time_limit_s=3600), submit(jobs)
    assert jobs.claim(lanes.TRIAL, 60).job.id == small
    jobs.hand_back(jobs.claim(lanes.TRIAL, 60), lanes.LONG)
    assert jobs.claim(lanes.SHORT, 60) is None
    assert jobs.claim(lanes.LONG, 60).job.id == large


def test_an_expired_job_leaves_nothing(jobs):
    job_id = submit(jobs, retention_s=0.05)
    jobs.finish(jobs.claim(lanes.TRIAL, 60), pb.JOB_STATE_SUCCEEDED, RESULT)
    until(lambda: jobs.reap() or not jobs.page("ann", None, 10))
    with pytest.raises(JobNotFoundError):
        jobs.get("ann", job_id)
    assert set(jobs.redis.keys()) == {b"heatweave:format", b"heatweave:counts", b"heatweave:reaped"}


def test_a_store_of_a_later_format_is_left_alone(jobs):
    job_id = submit(jobs)
    assert jobs.redis.hget(f"heatweave:job:{job_id}", "format") == b"1"
    assert jobs.redis.getset("heatweave:format", 2) == b"1"
    with pytest.raises(redis.ResponseError, match="stored in format 2"):
        jobs.claim(lanes.LONG, 60)
