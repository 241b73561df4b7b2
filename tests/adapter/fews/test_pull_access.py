"""How `riverband pull` reaches the service: proxies, certificates and tokens. All servers are stand-ins."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request

import pytest

from fews_service import BASE, serving
from pi_support import hourly
from riverband.fews.service import client

pytestmark = pytest.mark.shared

READINGS = [hourly(range(240), "A", parameter="Q.obs", step=3600)]


@pytest.fixture
def pull(cli, tmp_path, monkeypatch):
    """With no settings from outside and no waiting. Whatever the address, nothing leaves 127.0.0.1."""
    for name in list(os.environ):
        if name.upper().endswith("_PROXY") or name.startswith(("RIVERBAND_FEWS", "SSL_CERT")):
            monkeypatch.delenv(name)
    resolve = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda _, *rest: resolve("127.0.0.1", *rest))
    monkeypatch.setattr(time, "sleep", lambda _: None)
    options = ("--since", "2024-01-10", "--until", "2024-01-20", "--only", "observed", "--piece", 30, "--out", tmp_path)
    return lambda url, code=0: cli("pull", "--url", url, *options, code=code)


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    folder = tmp_path_factory.mktemp("certificates")
    for name in ("ours", "other"):
        request = (
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -addext subjectAltName=IP:127.0.0.1"
        )
        files = f"-subj /CN={name} -keyout {name}.key -out {name}.pem"
        subprocess.run(["openssl", *request.split(), *files.split()], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.mark.parametrize(
    ("host", "exceptions", "is_proxied"),
    [
        ("fews.example", "", True),
        ("fews.example", "other.example", True),
        ("fews.example", "other.example, .example", False),
        ("127.0.0.1", "", False),
    ],
)
def test_the_proxy_is_used_but_for_its_exceptions(pull, monkeypatch, host, exceptions, is_proxied):
    with serving(READINGS) as service, serving(READINGS) as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy.url.removesuffix(BASE))
        monkeypatch.setenv("NO_PROXY", exceptions)
        assert "240 readings" in pull(service.url.replace("127.0.0.1", host)).stdout
    assert (bool(proxy.queries), bool(service.queries)) == (is_proxied, not is_proxied)


def test_exceptions_that_only_the_system_knows(pull, monkeypatch):
    """On Windows, `proxy_bypass` reads them from the registry."""
    monkeypatch.setattr(urllib.request, "proxy_bypass", lambda host: host.startswith("fews.example"))
    with serving(READINGS) as service, serving(READINGS) as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy.url.removesuffix(BASE))
        assert "240 readings" in pull(service.url.replace("127.0.0.1", "fews.example")).stdout
    assert not proxy.queries


def test_a_proxy_that_cannot_be_used_is_explained_without_its_password(pull, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", "ftp://user:made-up@127.0.0.1")
    with serving(READINGS) as service:
        message = pull(service.url.replace("127.0.0.1", "fews.example"), 1).stderr
    assert "proxy settings cannot be used" in message
    assert "made-up" not in message


def test_a_certificate_of_ones_own_is_trusted_only_if_it_is_named(pull, monkeypatch, certificates):
    with serving(READINGS, certificate=certificates / "ours.pem") as service:
        assert "not trusted by the usual authorities (self" in pull(service.url, 1).stderr
        monkeypatch.setenv("SSL_CERT_FILE", str(certificates / "other.pem"))
        assert f"not trusted by {certificates / 'other.pem'}" in pull(service.url, 1).stderr
        monkeypatch.setenv("SSL_CERT_FILE", str(certificates / "ours.pem"))
        assert "Hostname mismatch" in pull(service.url.replace("127.0.0.1", "localhost"), 1).stderr
        assert not service.queries
        assert "240 readings" in pull(service.url).stdout


@pytest.mark.parametrize(("name", "cause"), [("absent.pem", "No such file"), ("ours.key", "not in PEM"), (".", "")])
def test_a_certificate_that_cannot_be_used_is_named(pull, monkeypatch, certificates, name, cause):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificates / name))
    with serving(READINGS, certificate=certificates / "ours.pem") as service, serving(READINGS) as plain:
        message = pull(service.url, 1).stderr
        assert "240 readings" in pull(plain.url).stdout
    assert f"{certificates / name}: the certificate in SSL_CERT_FILE cannot be used" in message
    assert cause in message


@pytest.fixture
def token_command(tmp_path, monkeypatch):
    """Makes a Python program the command."""

    def use(program):
        (tmp_path / "issue.py").write_text(program)
        monkeypatch.setenv(client.TOKEN_COMMAND, f'"{sys.executable}" -S "{tmp_path / "issue.py"}"')

    return use


def test_a_token_is_fetched_and_renewed_when_it_expires(pull, token_command):
    token_command("calls = open(__file__ + '.calls', 'ab'); calls.write(b'.'); print(f'made-up-{calls.tell()}')")
    with serving(READINGS) as service:
        service.renewals = {1: "Bearer made-up-1", 4: "Bearer made-up-2", 8: "Bearer made-up-3"}
        service.mishaps = {6: (500, {}, "Failed for made-up-1 and made-up-2")}
        done = pull(service.url)
    assert "240 readings" in done.stdout
    assert "Failed for *** and ***" in done.stderr
    assert len(service.queries) - len(service.sizes) == 3  # two expiries and the mishap


def test_a_new_token_that_is_refused_too_ends_the_pull(pull, token_command):
    token_command("print('made-up')")
    with serving(READINGS) as service:
        service.authorization = "another"
        assert "Not valid: Bearer ***" in pull(service.url, 1).stderr
    assert len(service.queries) == 2


@pytest.mark.parametrize("program", ["print('made-up'); raise SystemExit(1)", "", "print('token: made-up')"])
def test_a_command_that_gives_no_token_asks_nothing(pull, token_command, program):
    token_command(program)
    with serving(READINGS) as service:
        message = pull(service.url, 1).stderr
    assert f"{client.TOKEN_COMMAND} failed" in message
    assert "made-up" not in message
    assert not service.queries
