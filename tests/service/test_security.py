import os
import socket

import grpc
import pytest
import trustme

from hyetal.client import Client, HyetalError
from hyetal.server.machine import available_cpus
from hyetal.server.probe import is_serving
from hyetal.server.security import exposure
from hyetal.server.settings import Settings
from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.v1.rainfall_service_pb2_grpc import RainfallServiceStub
from support import EXAMPLES, ServerProcess, run_hyetal, wait_until

TOKEN = "test-token-0123456789"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("keys"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for name, issuer in (("server", authority), ("client", authority), ("stranger", trustme.CA())):
        leaf = issuer.issue_cert("127.0.0.1")
        leaf.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        leaf.private_key_pem.write_to_path(folder / f"{name}.key")
    (folder / "tokens").write_text(f"# forecasting\r\nanother-token-0123456789\r\n{TOKEN}\r\n")
    return folder


@pytest.fixture(scope="module")
def guarded(keys, models_dir):
    tls = ("--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key", "--tls-client-ca", keys / "ca.pem")
    with ServerProcess(
        *tls, "--health-port", 0, "--models-dir", models_dir, env={"HYETAL_TOKENS_FILE": str(keys / "tokens")}
    ) as server:
        yield server


def outcome(address, model="temperate", **arguments):
    with Client(address, retries=0, **arguments) as client:
        try:
            client.simulate(model, start="2000-01-01", years=1, step="1d")
        except HyetalError as error:
            return error.code.name
    return "OK"


def identity(keys, name="client"):
    return {"ca_cert": keys / "ca.pem", "client_cert": keys / f"{name}.pem", "client_key": keys / f"{name}.key"}


def test_a_call_needs_tls_a_certificate_and_a_token(guarded, keys):
    assert outcome(guarded.address, token=TOKEN, **identity(keys)) == "OK"
    for lacking in ({}, {"ca_cert": keys / "ca.pem"}, identity(keys, "stranger")):
        assert outcome(guarded.address, token=TOKEN, **lacking) == "UNAVAILABLE"
    for token in (None, TOKEN[:-1], TOKEN + "0", "forecasting"):
        assert outcome(guarded.address, token=token, **identity(keys)) == "UNAUTHENTICATED"
    wait_until(lambda: len(guarded.entries("call ended")) == 5)
    assert TOKEN[:-1] not in "".join(guarded.log)


def test_the_command_line_gets_in(guarded, keys, tmp_path):
    flags = [part for name, path in identity(keys).items() for part in (f"--{name.replace('_', '-')}", path)]
    split = (
        "disaggregate",
        EXAMPLES / "synthetic_daily.csv",
        "--to",
        "6h",
        "--model",
        "temperate",
        "-o",
        tmp_path / "out.csv",
    )
    assert "bearer token" in run_hyetal(*split, "--server", guarded.address, *flags, fails=True).stderr
    run_hyetal(*split, "--server", guarded.address, *flags, env=os.environ | {"HYETAL_TOKEN": TOKEN})


def test_the_health_port_is_plain_and_offers_nothing_else(guarded):
    assert is_serving(guarded.ports["health_port"])
    assert not is_serving(guarded.ports["port"])
    assert outcome(f"127.0.0.1:{guarded.ports['health_port']}") == "UNIMPLEMENTED"


def test_tokens_change_without_a_restart(guarded, keys):
    for content, expected in (
        ("short\n", "UNAUTHENTICATED"),
        (f"new-{TOKEN}\n", "UNAUTHENTICATED"),
        (f"{TOKEN}\n", "OK"),
    ):
        (keys / "tokens").write_text(content)
        assert outcome(guarded.address, token=TOKEN, **identity(keys)) == expected


def test_tls_alone(keys, models_dir):
    with ServerProcess(
        "--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key", "--models-dir", models_dir
    ) as server:
        assert [outcome(server.address, **each) for each in ({"ca_cert": keys / "ca.pem"}, {"tls": True})] == [
            "OK",
            "UNAVAILABLE",
        ]


def test_half_a_setup_does_not_start(keys, tmp_path):
    (tmp_path / "empty").write_text("# none yet\n")
    for flags, cause in (
        (("--tls-cert", keys / "server.pem"), "go together"),
        (("--tls-cert", keys / "server.pem", "--tls-key", keys / "client.key"), "key that fits"),
        (("--tokens-file", tmp_path / "empty"), "holds no token"),
    ):
        assert cause in run_hyetal("serve", "--port", 0, *flags, fails=True).stderr


def test_what_counts_as_exposed(keys):
    assert exposure(Settings(host="::1")) == exposure(Settings()) == []
    assert exposure(Settings(host="0.0.0.0")) == ["TLS", "authentication"]
    assert exposure(Settings(host=socket.gethostname(), tokens_file=keys / "tokens")) == ["TLS"]


def test_an_embedded_server_is_private(temperate):
    with Client() as client:
        assert outcome(client._address, temperate) == "UNAUTHENTICATED"


def test_model_names_stay_in_their_directory(server, models_dir, temperate, tmp_path):
    temperate.save(tmp_path / "outside.json")
    (models_dir / "link.json").symlink_to(tmp_path / "outside.json")
    for name in (f"../{tmp_path.name}/outside", str(tmp_path / "outside"), "..", "a\x00b", ""):
        assert outcome(server.address, name) == "INVALID_ARGUMENT"
    assert outcome(server.address, "link") == outcome(server.address, "absent") == "NOT_FOUND"


def test_a_request_id_is_logged_and_returned_and_text_stays_text(server):
    with grpc.insecure_channel(server.address) as channel, pytest.raises(grpc.RpcError) as caught:
        RainfallServiceStub(channel).Fit(
            pb.FitRequest(records=[{"site": '"\n{'}] * 2), metadata=[("x-request-id", "run-17")]
        )
    assert ("x-request-id", "run-17") in caught.value.trailing_metadata()
    wait_until(lambda: any(entry["request_id"] == "run-17" for entry in server.entries("call ended")))
    assert all(line.startswith("{") for line in server.log)


@pytest.mark.parametrize(
    ("files", "limited"),
    [
        ({"cpu.max": "max 100000"}, False),
        ({"cpu.max": "50000 100000"}, True),
        ({"pod/cpu.max": "100000 100000", "pod/box/cpu.max": "max 100000"}, True),
        ({"cpu/cpu.cfs_quota_us": "100000\n", "cpu/cpu.cfs_period_us": "100000\n"}, True),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, False),
    ],
)
def test_workers_follow_the_cpu_quota(tmp_path, files, limited):
    for name, content in (files | {"membership": "0::/pod/box\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    unlimited = available_cpus(tmp_path / "none", tmp_path / "none")
    assert available_cpus(tmp_path, tmp_path / "membership") == (1 if limited else unlimited)
