"""What deploy/README.md promises of both proxies."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pytest
from proxies import ROOT, VISITOR, Proxy, caddy_version, free_port, running, wait_until
from stand_in import Seen, StandIn

MIB = 1024 * 1024
WARDKEY = os.environ.get("BINARY", str(ROOT / "target/debug/wardkey"))


@dataclass
class Nodes:
    servers: list[StandIn]
    seen: list[Seen]


@pytest.fixture(params=["nginx", "caddy"])
def proxy(request: pytest.FixtureRequest, tmp_path: Path) -> Proxy:
    return Proxy(request.param, tmp_path, free_port())


@pytest.fixture
def nodes(proxy: Proxy) -> Iterator[Nodes]:
    seen: list[Seen] = []
    servers = [StandIn(0, seen) for _ in range(3)]
    with proxy.before([server.server_port for server in servers]):
        yield Nodes(servers, seen)
    for server in servers:
        server.stop()


def test_one_visitor_reaches_every_node_under_their_own_address(proxy: Proxy, nodes: Nodes) -> None:
    claims = {"X-Forwarded-For": "203.0.113.7", "X-Request-Id": "chosen"}
    for _ in range(3):
        assert proxy.send("GET", "/login", headers=claims).status == 200
    assert len({seen.node for seen in nodes.seen}) == 3
    for seen in nodes.seen:
        assert seen.headers.get_all("X-Forwarded-For") == [VISITOR]
        assert seen.headers["X-Request-Id"] not in (None, "chosen")


def test_a_post_that_was_sent_is_not_repeated(proxy: Proxy, nodes: Nodes) -> None:
    assert proxy.send("POST", "/crash", b"code=once").status == 502
    assert len(nodes.seen) == 1


def test_a_rolling_restart_fails_no_post(proxy: Proxy, nodes: Nodes) -> None:
    if proxy.name == "caddy" and caddy_version() < [2, 11, 2]:
        pytest.skip("needs Caddy 2.11.2, which keeps a POST's body for the second node")
    for index, server in enumerate(nodes.servers):
        server.stop()
        for _ in range(3):
            assert proxy.send("POST", "/token", b"code=once").status == 200
        nodes.servers[index] = StandIn(server.server_port, nodes.seen)
    assert [seen.size for seen in nodes.seen] == [len(b"code=once")] * 9


def test_nodes_without_a_database_still_get_requests(proxy: Proxy, nodes: Nodes) -> None:
    for _ in range(6):
        assert proxy.send("GET", "/outage").status == 503
    assert len(nodes.seen) == 6
    assert proxy.send("GET", "/jwks").status == 200


def test_metrics_are_not_public(proxy: Proxy, nodes: Nodes) -> None:
    for target in ["/metrics", "/metrics?a=b", "//metrics", "/%6detrics"]:
        assert proxy.send("GET", target).status == 404
    assert proxy.send("GET", "/api/v1/modules/metrics").status == 200
    assert len(nodes.seen) == 1


def test_long_urls_and_large_bodies_pass(proxy: Proxy, nodes: Nodes) -> None:
    assert proxy.send("GET", "/authorize?state=" + "s" * 16000).status == 200
    for route, size in [
        ("/admin/directory", 9 * MIB),
        ("/admin/backups/upload", 11 * MIB),
        ("/api/v1/backups/upload", 11 * MIB),
        ("/admin/tenants/north/imports", 11 * MIB),
        ("/api/v1/tenants/north/imports", 11 * MIB),
    ]:
        assert proxy.send("POST", route, bytes(size)).status == 200
        assert nodes.seen[-1].size == size


def test_an_upload_reaches_the_node_before_it_is_complete(proxy: Proxy, nodes: Nodes) -> None:
    def halves() -> Iterator[bytes]:
        yield bytes(MIB)
        wait_until(lambda: bool(nodes.seen))
        yield bytes(MIB)

    length = {"Content-Length": str(2 * MIB)}
    assert proxy.send("POST", "/api/v1/backups/upload", halves(), length).status == 200


def test_no_query_reaches_a_log(proxy: Proxy, nodes: Nodes) -> None:
    headers = {"Referer": "https://app.example.com/?code=hidden", "DPoP": "hidden"}
    assert proxy.send("POST", "/crash?token=hidden", b"a=b", headers).status == 502
    assert proxy.send("GET", "/reset?token=hidden", headers=headers).status == 200
    wait_until(lambda: '"/crash"' in proxy.logs() and '"/reset"' in proxy.logs())
    assert "hidden" not in proxy.logs()


def test_wardkey_works_behind_it(proxy: Proxy) -> None:
    issuer, ports = f"https://localhost:{proxy.port}", [free_port() for _ in range(3)]
    env = {"WARDKEY_ISSUER": issuer, "WARDKEY_TRUSTED_PROXIES": "127.0.0.1"}
    create_key = [WARDKEY, "api-key", "create", "test"]
    key = subprocess.check_output(create_key, env=env, cwd=proxy.folder, text=True).strip()
    with ExitStack() as stack:
        for port in ports:
            serve = [WARDKEY, "--listen", f"127.0.0.1:{port}"]
            stack.enter_context(running(serve, env, proxy.folder, port))
        stack.enter_context(proxy.before(ports))

        discovery = json.loads(proxy.send("GET", "/.well-known/openid-configuration").body)
        assert discovery["issuer"] == issuer
        admin = {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}
        created = proxy.send("POST", "/api/v1/tenants", b'{"id": "north", "name": "North"}', admin)
        assert created.status == 201
        for _ in ports:
            assert proxy.send("GET", "/api/v1/tenants/north", headers=admin).status == 200
        assert VISITOR in proxy.send("GET", "/api/v1/audit", headers=admin).body.decode()
        wait_until(lambda: proxy.logs().count(created.headers["X-Request-Id"]) >= 2)

        doctor = [WARDKEY, "doctor", "--json", "--outbound-ca", "fullchain.pem"]
        doctor += ["--listen", f"127.0.0.1:{ports[0]}"]
        report = subprocess.run(doctor, env=env, cwd=proxy.folder, stdout=subprocess.PIPE)
        findings = json.loads(report.stdout)["findings"]
        for check in ("issuer", "proxy"):
            assert {one["status"] for one in findings if one["check"] == check} == {"ok"}, findings
