"""Who may call: the rule for open addresses, TLS, and telling callers apart."""

import logging
import ssl

import grpc

from heatweave._client.channel import is_loopback
from heatweave.errors import AuthenticationError
from heatweave_server import tokens
from heatweave_server.settings import GatewaySettings, SetupError

ANYONE = ":anyone"  # the caller where there are no tokens; no token can bear this name

log = logging.getLogger(__name__)


def check(settings: GatewaySettings) -> None:
    """Refuse settings that would let strangers in, or that cannot work."""
    if bool(settings.tls_cert) != bool(settings.tls_key):
        raise SetupError("--tls-cert and --tls-key must be given together.")
    if settings.tls_client_ca and not settings.tls_cert:
        raise SetupError("--tls-client-ca needs --tls-cert and --tls-key.")
    if not (is_loopback(settings.host) or settings.insecure or (settings.tls_cert and settings.tokens_file)):
        raise SetupError(
            f"Other machines could reach {settings.host}, so it needs TLS (--tls-cert and --tls-key) and tokens "
            "(--tokens-file). On a network that you trust, --insecure waives this."
        )
    if settings.tokens_file:
        tokens.read(settings.tokens_file)
    if settings.tls_cert:
        try:
            trial = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            trial.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
            if settings.tls_client_ca:
                trial.load_verify_locations(settings.tls_client_ca)
        except OSError as error:
            raise SetupError(f"The TLS files must be PEM, with the certificate's key unencrypted: {error}") from None


def credentials(settings: GatewaySettings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    client_ca = settings.tls_client_ca.read_bytes() if settings.tls_client_ca else None
    pair = (settings.tls_key.read_bytes(), settings.tls_cert.read_bytes())
    return grpc.ssl_server_credentials([pair], client_ca, require_client_auth=client_ca is not None)


class Callers:
    """Names the caller of a call. The tokens file is read again whenever it changes."""

    def __init__(self, settings: GatewaySettings) -> None:
        self._path = settings.tokens_file
        self._version: tuple[int, ...] | None = None
        self._by_digest: dict[str, str] = {}

    def identify(self, authorization: str) -> str:
        """The caller whose token is in this value of the `authorization` header."""
        if self._path is None:
            return ANYONE
        try:
            stat = self._path.stat()
            version: tuple[int, ...] = (stat.st_ino, stat.st_ctime_ns, stat.st_size)
        except OSError:
            version = ()
        if version != self._version:
            self._version, self._by_digest = version, {}
            try:
                self._by_digest = {token.sha256: token.caller for token in tokens.read(self._path)}
            except SetupError as error:
                log.error("no one is let in until the tokens file is mended", extra={"error": str(error)})
        scheme, _, secret = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise AuthenticationError("This service needs a token. Set HEATWEAVE_TOKEN, or pass it to the client.")
        if caller := self._by_digest.get(tokens.digest(secret.strip())):
            return caller
        raise AuthenticationError("The token is wrong or has been revoked.")
