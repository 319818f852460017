"""deploy/, as far as it can be checked without a container engine or a running systemd."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

import heatweave
from heatweave_cli import serve as commands
from heatweave_server import tokens
from tests.service.harness import HEATWEAVE, Listener, Process, Redis, free_port, until
from tests.service.support import assert_mill, assert_whole, make_certificate, metrics, mill
from tests.sites import ROOT

DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
PATH = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificates")
def test_the_compose_files_commands_as_plain_processes(tmp_path):
    certificate, _ = make_certificate(tmp_path, "server")
    token = tokens.create(tmp_path / "tokens.json", "plant")
    redis = Redis(tmp_path, options=SERVICES["redis"]["command"][1:-2])
    local = {"${REDIS_PASSWORD:?}": redis.password, "redis:6379": f"127.0.0.1:{redis.port}", "0.0.0.0": "127.0.0.1"}

    def part(kind, name, number, **extra):
        text = yaml.safe_dump(SERVICES[name]["environment"])
        for old, new in (local | {"/secrets": str(tmp_path)}).items():
            text = text.replace(old, new)
        environment = yaml.safe_load(text) | {"HEATWEAVE_HTTP_PORT": str(free_port())}
        environment |= {"TMPDIR": str(tmp_path), "HEATWEAVE_WARM_UP": "false"} | extra
        return kind([*HEATWEAVE, *SERVICES[name]["command"]], tmp_path / f"{name}-{number}.log", environment)

    ports = [free_port(), free_port()]
    gateways = [part(Listener, "gateway", port, HEATWEAVE_METRICS_PORT=str(port)) for port in ports]
    workers = [part(Process, "worker", 1), part(Process, "worker", 2, HEATWEAVE_NODE_NAME="on@another-host")]

    def healthy(name, process):
        form, *words = SERVICES[name]["healthcheck"]["test"]
        command = ["sh", "-c", words[0].replace("$$", "$")] if form == "CMD-SHELL" else words
        return subprocess.run(command, env=process.env | PATH, capture_output=True).returncode == 0

    with ExitStack() as stack:
        for process in (*gateways, *workers, redis):  # no part needs Redis to be there first
            stack.enter_context(process)
        until(lambda: all(gateway.records("gateway started") for gateway in gateways))
        until(lambda: all(gateway.records("the job store is available") for gateway in gateways))
        one, two = (stack.enter_context(gateway.client(token=token, ca_file=certificate)) for gateway in gateways)
        jobs = []
        while not all(worker.records("job ended") for worker in workers):
            jobs += [two.job(mill(one).id) for _ in range(10)]
            assert_mill(jobs[-1].wait())
        for job in jobs:
            assert_whole(list(job.events()))
        assert metrics(ports[0])["heatweave_calls_total", "OK", "SubmitJob"] == len(jobs)
        assert metrics(ports[1])["heatweave_jobs_ended_total", "succeeded"] == len(jobs)

        assert healthy("gateway", gateways[0]) and until(lambda: healthy("worker", workers[0]))

        redis.kill()
        with pytest.raises(heatweave.UnavailableError):
            mill(one)
        assert metrics(ports[0])["heatweave_store_up",] == 0
        assert not healthy("gateway", gateways[0]) and not healthy("worker", workers[0])
        redis.start()
        assert_mill(jobs[0].wait())
        until(lambda: len(gateways[0].records("the job store is available")) == 2)
        assert_mill(mill(one).wait())
        assert [process.stop() for process in (*gateways, *workers)] == [0] * 4
    for process in (*gateways, *workers):
        assert redis.password not in process.output() and token not in process.output()
        assert "can lose accepted jobs" not in process.output()


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_the_images_default_command_is_open_to_others_only_with_tls_and_a_token(tmp_path):
    default = json.loads(re.search(r"^CMD (.*)", (DEPLOY / "Dockerfile").read_text(), re.M)[1])
    assert default[:3] == ["serve", "--host", "0.0.0.0"]
    local = ["--host", "127.0.0.1", "--http-port", free_port(), "--no-warm-up"]  # later flags win
    environment = PATH | {"HEATWEAVE_DATA_DIR": str(tmp_path / "data")}
    with Listener(["sh", DEPLOY / "start.sh", *default, *local], tmp_path / "log", environment) as container:
        until(lambda: "heatweave is serving" in container.output())
        token, certificate = (tmp_path / "data/access/token").read_text().strip(), tmp_path / "data/access/server.pem"
        with container.client(token=token, ca_file=certificate) as client:
            assert_mill(mill(client).wait())
        with container.client(ca_file=certificate) as stranger, pytest.raises(heatweave.AuthenticationError):
            mill(stranger)
        assert token not in container.output()


def test_the_image_has_its_sources_and_does_not_run_as_root():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    sources = [source for line in re.findall(r"^COPY (\w.*)", dockerfile, re.M) for source in line.split()[:-1]]
    assert sources and all((ROOT / source).exists() for source in sources)
    assert re.findall(r"^USER (.*)", dockerfile, re.M) == ["10001"]


def test_every_setting_named_in_deploy_exists():
    known = {option.envvar for name in ("serve", "gateway", "worker") for option in getattr(commands, name).params}
    files = [DEPLOY / "Dockerfile", DEPLOY / "start.sh", DEPLOY / "compose.yaml", *DEPLOY.glob("systemd/*")]
    assert {name for path in files for name in re.findall(r"HEATWEAVE_\w+", path.read_text())} <= known


def test_docker_accepts_the_compose_file():
    if not shutil.which("docker") or subprocess.run(["docker", "compose", "version"], capture_output=True).returncode:
        pytest.skip("docker compose is not installed")
    command = ["docker", "compose", "-f", DEPLOY / "compose.yaml", "config", "--quiet"]
    checked = subprocess.run(command, env=os.environ | {"REDIS_PASSWORD": "x"}, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stderr


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_units(tmp_path):
    for unit in DEPLOY.glob("systemd/*.service"):
        text = unit.read_text().replace("/opt/heatweave/bin", str(Path(sys.executable).parent))
        (tmp_path / unit.name).write_text(text)
    checked = subprocess.run(["systemd-analyze", "verify", *tmp_path.iterdir()], capture_output=True, text=True)
    assert checked.returncode == 0 and "heatweave" not in checked.stderr, checked.stderr
