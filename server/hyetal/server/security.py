"""TLS, and bearer tokens."""

import hashlib
import hmac
import ipaddress
import logging
import ssl
from pathlib import Path

import grpc

from hyetal.core.errors import InvalidInput, require
from hyetal.server.settings import Settings

_log = logging.getLogger("hyetal.server")
_SHORTEST_TOKEN = 16


def server_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    try:  # gRPC would only say that it cannot bind
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        if settings.tls_client_ca:
            context.load_verify_locations(settings.tls_client_ca)
    except ssl.SSLError as error:
        raise InvalidInput("--tls-cert", f"the files must be PEM, with an unencrypted key that fits: {error}") from None
    authority = settings.tls_client_ca.read_bytes() if settings.tls_client_ca else None
    pair = (settings.tls_key.read_bytes(), settings.tls_cert.read_bytes())
    return grpc.ssl_server_credentials([pair], authority, require_client_auth=authority is not None)


def exposure(settings: Settings) -> list[str]:
    """What a server that listens beyond loopback lacks."""
    try:
        private = settings.host == "localhost" or ipaddress.ip_address(settings.host).is_loopback
    except ValueError:
        private = False
    lacking = {"TLS": not settings.tls_cert, "authentication": not (settings.tokens_file or settings.tls_client_ca)}
    return [name for name, lacks in lacking.items() if lacks and not private]


class Tokens:
    """Only digests are kept. They have one length, so comparing them takes the same time whatever was sent."""

    def __init__(self, tokens: list[bytes]) -> None:
        self._digests = [hashlib.sha256(token).digest() for token in tokens]

    def accept(self, authorization: str) -> bool:
        scheme, _, token = authorization.partition(" ")
        digest = hashlib.sha256(token.strip().encode(errors="replace")).digest()
        return sum(hmac.compare_digest(digest, known) for known in self._digests) > 0 and scheme.lower() == "bearer"


class TokenFile(Tokens):
    """One token a line. The file is read again when it changes; while it is unusable, no call gets in."""

    def __init__(self, path: Path) -> None:
        self._path, self._state = path, self._state_of(path)
        super().__init__(self._read())

    def accept(self, authorization: str) -> bool:
        if (state := self._state_of(self._path)) != self._state:
            self._state = state
            try:
                super().__init__(self._read())
            except (OSError, InvalidInput) as error:
                super().__init__([])
                _log.error("the tokens cannot be read", extra={"cause": str(error)})
        return super().accept(authorization)

    @staticmethod
    def _state_of(path: Path) -> tuple[int, ...]:
        try:
            state = path.stat()
        except OSError:
            return ()
        return state.st_ino, state.st_mtime_ns, state.st_size

    def _read(self) -> list[bytes]:
        lines = enumerate(self._path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines(), 1)
        tokens = {number: line.strip() for number, line in lines if line.strip() and not line.lstrip().startswith(b"#")}
        require(tokens, "--tokens-file", "holds no token")
        for number, token in tokens.items():
            usable = len(token) >= _SHORTEST_TOKEN and all(32 < byte < 127 for byte in token)
            require(
                usable,
                "--tokens-file",
                f"line {number}: a token is {_SHORTEST_TOKEN} or more ASCII characters, without spaces",
            )
        return list(tokens.values())
