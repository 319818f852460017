"""A store that is full, locked down, behind TLS, or whose replies get lost."""

import os
import shutil
import ssl
from types import SimpleNamespace

import grpc
import pytest

import heatweave
from heatweave import v1 as pb
from heatweave.v1.service_pb2_grpc import HeatweaveServiceStub
from heatweave_worker.broker import celery_app
from tests.service.harness import Gateway, Redis, Worker, free_port, until
from tests.service.relay import Relay
from tests.service.support import assert_mill, make_certificate, metrics, mill, serving, states
from tests.sites import case


def test_a_store_at_its_maxmemory_refuses_only_new_jobs_and_frees_itself(tmp_path):
    port = free_port()
    with Redis(tmp_path) as store, Gateway(store, "--metrics-port", port) as gateway, gateway.client() as client:
        redis = store.connect()
        to_run, to_cancel, large = (mill(client, request_id=name) for name in "abc")
        large.cancel()
        redis.rpush(f"heatweave:events:{large.id}", bytes(20_000_000))
        redis.config_set("maxmemory", 15_000_000)
        with pytest.raises(heatweave.StoreFullError, match="memory is full"):
            mill(client)
        until(lambda: metrics(port)["heatweave_store_full",] == 1)
        assert serving(gateway.address) and mill(client, request_id="a").id == to_run.id
        assert to_cancel.cancel().state == pb.JOB_STATE_CANCELLED
        to_cancel.delete()
        with Worker(store, "--no-warm-up"):
            assert_mill(to_run.wait(90))
            assert [job.id for job in client.jobs()] == [large.id, to_run.id]
            redis.eval(
                "redis.call('ZREM', KEYS[1], ARGV[1]) redis.call('ZADD', KEYS[1], 0, ARGV[1])",
                1,
                "heatweave:expiry",
                large.id,
            )
            until(lambda: metrics(port)["heatweave_store_full",] == 0)
            assert_mill(mill(client).wait())


def test_a_nearly_full_disk_refuses_only_new_jobs(store, client):
    job = mill(client)
    with Gateway(store, "--store-dir", store.folder, "--min-free-disk-mb", 10**12) as wary, wary.client() as other:
        with pytest.raises(heatweave.StoreFullError, match="disk is full"):
            mill(other)
        assert other.job(job.id).cancel().state == pb.JOB_STATE_CANCELLED


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="/dev/full stands for the disk")
def test_a_full_disk_is_named_as_the_cause(tmp_path):
    store, port = Redis(tmp_path, "--appendfsync", "everysec"), free_port()
    with store:
        store.stop()
    log = next(tmp_path.glob("appendonlydir/*.incr.aof"))
    log.unlink()
    log.symlink_to("/dev/full")
    with store, Gateway(store, "--metrics-port", port) as gateway, gateway.client() as client:
        until(lambda: not serving(gateway.address))
        with pytest.raises(heatweave.UnavailableError, match="disk is full"):
            mill(client)
        assert metrics(port)["heatweave_store_up",] == 0


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_a_hosted_redis_with_tls_an_acl_and_no_config_command(tmp_path):
    certificate, key = make_certificate(tmp_path, "redis")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with Redis(tmp_path, "--appendonly", "no") as store, Relay(store.port, tls) as relay:
        redis = store.connect()
        rules = "~heatweave:* resetchannels &heatweave:* +@all -@dangerous +info"
        redis.execute_command(f"ACL SETUSER plant on >p@ss/word {rules}")
        # The certificate names another host, so a connection works only if it was given both options.
        url = f"rediss://plant:p%40ss%2Fword@127.0.0.1:{relay.port}/2?ssl_ca_certs={certificate}&ssl_check_hostname=no"
        hosted = SimpleNamespace(url=url, folder=tmp_path)
        with Gateway(hosted) as gateway, gateway.client() as client, Worker(hosted, "--no-warm-up"):
            assert_mill(mill(client).wait())
            until(lambda: celery_app(url).control.ping(limit=1))
        assert [entry["object"] for entry in redis.acl_log() if not entry["object"].startswith("config")] == []
    assert "its appendonly is no" in gateway.output() and "it hides its appendfsync" in gateway.output()


def test_a_call_repeated_after_a_lost_reply_is_done_once(store):
    with Relay(store.port) as relay:
        lossy = SimpleNamespace(url=store.url.replace(str(store.port), str(relay.port)), folder=store.folder)
        with Gateway(lossy) as gateway, gateway.client() as client:
            before = len(list(client.jobs()))
            relay.lose_reply_to = b"\r\nsubmit\r\n"
            jobs = [mill(client) for _ in range(3)]
            assert len(list(client.jobs())) == before + 3
            relay.lose_reply_to = b"\r\ncancel\r\n"
            jobs[2].cancel()
            assert states(jobs[2].events()) == ["QUEUED", "CANCELLED"]
            relay.lose_reply_to = b"\r\ndelete\r\n"
            jobs.pop().delete()
            relay.lose_reply_to = b"\r\nclaim\r\n"
            with Worker(lossy, "--no-warm-up", "--lease-s", 3600):
                for job in jobs:
                    assert states(job.events(timeout_s=90)) == ["QUEUED", "RUNNING", "SUCCEEDED"]
            assert relay.lost == 4

            with grpc.insecure_channel(gateway.address) as channel:
                delete = HeatweaveServiceStub(channel).DeleteJob
                for _ in range(2):
                    delete(pb.DeleteJobRequest(job_id=jobs[0].id, request_id="once"))
                with pytest.raises(grpc.RpcError, match="NOT_FOUND"):
                    delete(pb.DeleteJobRequest(job_id=jobs[0].id, request_id="another"))


def test_a_deleted_job_leaves_the_stores_files(tmp_path):
    def on_disk():
        try:
            return any(b"a trade secret" in path.read_bytes() for path in tmp_path.glob("appendonlydir/*"))
        except FileNotFoundError:
            return True

    site = case("paper-mill.csv")
    site.name = "a trade secret"
    with Redis(tmp_path) as store, Gateway(store) as gateway, gateway.client() as client:
        kept, job = mill(client), client.submit(site, pb.TargetRequest())
        job.cancel()
        assert on_disk()
        job.delete()
        until(lambda: not on_disk())
        store.kill()
        store.start()
        until(lambda: serving(gateway.address))
        assert [each.id for each in client.jobs()] == [kept.id]
