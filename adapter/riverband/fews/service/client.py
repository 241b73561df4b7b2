"""Asking the FEWS web service for time series: one request at a time, with pauses and retries."""

import base64
import io
import re
import ssl
import subprocess
import time
import urllib.request
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple, Self, TypeAlias

import httpx

from riverband._version import __version__
from riverband.errors import RiverbandError
from riverband.formats import ReadOptions, limits
from riverband.formats.dispatch import format_of
from riverband.formats.sources import OtherContentError, Source
from riverband.series import Series

Query: TypeAlias = Mapping[str, str | tuple[str, ...]]

USER, PASSWORD, TOKEN = "RIVERBAND_FEWS_USER", "RIVERBAND_FEWS_PASSWORD", "RIVERBAND_FEWS_TOKEN"
TOKEN_COMMAND = "RIVERBAND_FEWS_TOKEN_COMMAND"
WAITS = (1, 2, 4, 8)  # seconds before each further attempt
ANSWER_BYTES = 512 * limits.MB

_BASE = "/FewsWebServices/rest/fewspiservice/v1"
_LONGEST_WAIT = 300
_PASSING = (408, 425, 429, 500, 502, 503, 504)
_ALWAYS = {  # stated, since a service can be set up with other defaults
    "documentFormat": "PI_JSON",
    "documentVersion": "1.26",
    "useDisplayUnits": "false",
    "convertDatum": "false",
    "showEnsembleMemberIds": "true",
}
_NO_SERIES = re.compile(r"\bno (matching )?(time ?)?series", re.IGNORECASE)
_INVALID = re.compile(r"invalid|unexpected|unknown|unsupported|illegal|more than once|too (many|large)", re.IGNORECASE)


class Reply(NamedTuple):
    """The series of one request."""

    series: list[Series]
    refusal: str = ""  # the text of a status 400 that may mean "no series", but does not say so


class _PassingError(Exception):
    """A failure after which the same request may succeed."""

    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


class Service:
    """A connection. The credentials go into one header, and are blanked in every text that comes back."""

    def __init__(
        self, url: str, environment: Mapping[str, str], warn: Callable[[str], None], *, pause: float, timeout: float
    ) -> None:
        address = _address(url)
        self._authorization, self._secrets = _credentials(environment)
        self._token_command, self._certificate = environment.get(TOKEN_COMMAND), environment.get("SSL_CERT_FILE")
        is_local = address.host in ("localhost", "127.0.0.1", "::1")
        if (self._authorization or self._token_command) and address.scheme == "http" and not is_local:
            warn("the credentials are sent without encryption. Use an https address if the service has one")
        self.url, self._warn, self._pause, self._timeout = str(address).rstrip("/"), warn, pause, timeout
        self._bases = [self.url] if address.path.strip("/") else [self.url, self.url + _BASE]
        self._next = 0.0
        is_direct = is_local or urllib.request.proxy_bypass(address.netloc.decode())  # httpx misses Windows' exceptions
        trust = _trust(self._certificate) if address.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        try:
            self._client = httpx.Client(timeout=timeout, verify=trust, follow_redirects=False, trust_env=not is_direct)
        except (ValueError, ImportError, httpx.InvalidURL):  # their texts may hold the proxy's password
            raise RiverbandError("the proxy settings cannot be used; check HTTPS_PROXY and NO_PROXY") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def timeseries(self, query: Query) -> Reply:
        """The answer to `GET /timeseries`, or `RiverbandError` once trying again has not helped."""
        for wait in (*WAITS, None):
            try:
                return self._answer(query)
            except _PassingError as error:
                cause = self._shown(str(error))
                if wait is None or error.wait > _LONGEST_WAIT:
                    break
                self._warn(f"{self.url}: {cause}. Trying again in {max(wait, error.wait):g} s")
                time.sleep(max(wait, error.wait))
        raise RiverbandError(
            f"{self.url}: {cause}. Repeat the command to go on from here; if the service is short of time or memory, "
            "add a smaller --piece"
        )

    def _answer(self, query: Query) -> Reply:
        response, body = self._get(query)
        if response.status_code in (401, 403) and self._token_command:  # the token may have expired
            self._authorization = ""
            response, body = self._get(query)
        while response.status_code == 404 and self._bases[1:]:  # only the server was named
            self._bases.pop(0)
            response, body = self._get(query)
        status, text = response.status_code, self._shown(body[:20_000].decode(errors="replace"))
        if status == 200:
            return Reply(self._series(body))
        if status == 204 or (status == 400 and _NO_SERIES.search(text)):
            return Reply([])
        if status == 400 and not _INVALID.search(text):
            return Reply([], text or "no reason given")
        said = f"the service answered {status}" + (f' "{text}"' if text else "")
        if status in _PASSING:
            wait = response.headers.get("Retry-After", "")
            raise _PassingError(said, float(wait) if wait.isdecimal() else 0)
        raise RiverbandError(f"{self.url}: {said}; {self._remedy(response)}")

    def _get(self, query: Query) -> tuple[httpx.Response, bytes]:
        if self._token_command and not self._authorization:
            self._authorization, secrets = _credentials({TOKEN: _new_token(self._token_command, self._timeout)})
            self._secrets += secrets
        headers = {"User-Agent": f"riverband/{__version__}"}
        headers |= {"Authorization": self._authorization} if self._authorization else {}
        time.sleep(max(0, self._next - time.monotonic()))
        started = time.monotonic()
        self._next = started + self._pause
        stated = {key: value for key, value in {**_ALWAYS, **query}.items() if value}
        body = bytearray()
        try:
            with self._client.stream("GET", f"{self._bases[0]}/timeseries", params=stated, headers=headers) as response:
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > ANSWER_BYTES:
                        raise RiverbandError(
                            f"{self.url}: an answer is larger than the limit of {ANSWER_BYTES // limits.MB} MB; "
                            "choose fewer series with --filter or --location"
                        )
                    if time.monotonic() - started > self._timeout:
                        raise httpx.ReadTimeout("")
        except httpx.TimeoutException:
            raise _PassingError(f"no whole answer within {self._timeout:g} s") from None
        except httpx.HTTPError as error:
            if refused := re.search(r"certificate verify failed: ([^(]*) ", str(error)):
                raise RiverbandError(
                    f"{self.url}: its certificate is not trusted by {self._certificate or 'the usual authorities'} "
                    f"({refused[1]}); check the server's name, and name your organisation's in SSL_CERT_FILE"
                ) from None
            raise _PassingError(f"the connection failed ({error})") from None
        return response, bytes(body)

    def _series(self, body: bytes) -> list[Series]:
        source = Source("the answer.json", io.BytesIO(body))
        options = ReadOptions(tolerant=True, warn=lambda text: self._warn(self._blanked(text)))
        if not re.match(rb"\s*(\{|<\?xml|<TimeSeries|$)", body.removeprefix(b"\xef\xbb\xbf")):
            raise self._other_content()
        try:
            series = list(format_of(source).read(source._replace(name=self.url), options))
        except OtherContentError:
            if b'"timeZone"' in body:  # PI-JSON leaves out an empty list
                return []
            raise self._other_content() from None
        except RiverbandError:
            raise _PassingError("the answer is cut off or damaged") from None
        return [one._replace(problem=self._blanked(one.problem)) if one.problem else one for one in series]

    def _other_content(self) -> RiverbandError:
        return RiverbandError(
            f"{self.url}: the answer is not PI time series, but perhaps a login page; the address should end in {_BASE}"
        )

    def _remedy(self, response: httpx.Response) -> str:
        if response.status_code in (401, 403):
            if self._secrets:
                return f"check the credentials; {TOKEN_COMMAND} can renew a token that expires"
            return f"set {USER} and {PASSWORD}, or {TOKEN}, in the environment"
        if response.is_redirect:
            target = re.sub(r"(?<=//)[^/]*@|(/timeseries)?[?#].*", "", response.headers.get("Location", ""))
            return f"it points to {self._shown(target)}, which is not followed; pass that as --url if you trust it"
        if response.status_code == 404:
            return f"the address should end in {_BASE}"
        if response.status_code == 413:
            return "add a smaller --piece"
        return "check the ids, and that the service is of FEWS 2020.01 or later"

    def _blanked(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    def _shown(self, text: str) -> str:
        """A text from outside, fit for a message."""
        plain = re.sub(r"<(style|script)\b.*?</\1>|<[^<>]*>", " ", self._blanked(text), flags=re.DOTALL)
        return "".join(filter(str.isprintable, " ".join(plain.split())))[:300]


def _trust(certificate: str | None) -> ssl.SSLContext:
    """Loaded here, since httpx ignores SSL_CERT_FILE whenever it is told to ignore the proxy."""
    try:
        return ssl.create_default_context(cafile=certificate) if certificate else httpx.create_ssl_context()
    except OSError as error:
        cause = "it is damaged, or not in PEM format" if isinstance(error, ssl.SSLError) else error.strerror
        raise RiverbandError(f"{certificate}: the certificate in SSL_CERT_FILE cannot be used: {cause}") from None


def _new_token(command: str, timeout: float) -> str:
    """No message repeats the command or what it prints, since both may hold secrets."""
    with suppress(subprocess.SubprocessError, UnicodeError):
        printed = subprocess.check_output(command, shell=True, text=True, timeout=timeout).split()
        if len(printed) == 1:
            return printed[0]
    raise RiverbandError(f"{TOKEN_COMMAND} failed, or did not print just a token; try it by itself")


def _address(url: str) -> httpx.URL:
    """No message repeats the text, since it may hold a password."""
    if "@" in url or "?" in url:
        raise RiverbandError(
            f"--url must hold no credentials and no query; set {USER} and {PASSWORD}, or {TOKEN}, in the environment"
        )
    try:
        address = httpx.URL(url.strip().partition("#")[0].rstrip("/").removesuffix("/timeseries"))
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise RiverbandError(f"--url is not a web address; write it like https://SERVER{_BASE}")
    if address.path.lower().endswith("/fewswebservices"):
        return address.copy_with(path=address.path + _BASE.removeprefix("/FewsWebServices"))
    return address


def _credentials(environment: Mapping[str, str]) -> tuple[str, list[str]]:
    """The Authorization header, and the texts that must never be shown."""
    user, password, token = environment.get(USER, ""), environment.get(PASSWORD, ""), environment.get(TOKEN, "").strip()
    if token and (user or password):
        raise RiverbandError(f"set either {TOKEN}, or {USER} and {PASSWORD}, but not both")
    if bool(user) != bool(password):
        raise RiverbandError(f"set both {USER} and {PASSWORD}")
    if token:
        token = token.removeprefix("Bearer ")
        if not re.fullmatch(r"[!-~]+", token):
            raise RiverbandError(f"{TOKEN} holds a space, a line end or a character that no token has")
        return f"Bearer {token}", [token]
    encoded = base64.b64encode(f"{user}:{password}".encode(errors="surrogateescape")).decode()
    return (f"Basic {encoded}", [encoded, password]) if user else ("", [])
