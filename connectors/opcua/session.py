"""Opens one OPC UA session, and puts its failures into words that name the cure."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from asyncua import Client, ua
from asyncua.crypto import security_policies
from cryptography import x509

from connectors.errors import LinkError, explain_network_error
from connectors.opcua.certificates import CertificateFolder, Identity, fingerprint, load_identity
from connectors.urls import Url

TIMEOUT = 10.0  # seconds for one request
_MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
# In order of preference. The two that rest on SHA-1 are deprecated, and left out.
_POLICIES = (
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
_LOGIN_FAULTS = ("BadUserAccessDenied", "BadIdentityToken", "BadUserSignatureInvalid")


@dataclass(frozen=True)
class Server:
    """Where a server is, and how we secure the link to it and log in."""

    url: Url
    security: str = "none"  # or "sign", "encrypt"
    certificates: CertificateFolder | None = None  # needed with security
    key_pair: tuple[Path, Path] | None = None  # a certificate and its key, in place of the one we make
    user_key_pair: tuple[Path, Path] | None = None
    trust_command: str = "hxtwin trust"

    def identity(self) -> Identity:
        if self.key_pair:
            return load_identity(*self.key_pair)
        if self.certificates is None:
            raise LinkError("security needs a folder for certificates. Name the server in a plant file.")
        return self.certificates.own_identity()


@asynccontextmanager
async def open_session(server: Server) -> AsyncIterator[Client]:
    """Connect and log in. A failure, also within the block, is raised as LinkError or BadInputError."""
    client = _client(server)
    with explained():
        identity = await _secure(client, server) if server.security != "none" else None
        try:
            await client.connect()
        except Exception as error:
            raise await _refusal(error, server, identity) from None
        try:
            yield client
        finally:
            with suppress(Exception):
                await asyncio.wait_for(client.disconnect(), 2.0)
            client.disconnect_socket()


async def try_session(server: Server) -> None:
    async with open_session(server):
        pass


async def server_certificate(server: Server) -> x509.Certificate:
    """Return the certificate that the server presents for our level of security, trusted or not."""
    with explained():
        return _certificate_of((await _choose_endpoint(server))[0])


def _client(server: Server) -> Client:
    # The library's watchdog allows each check only as long as its interval, 1 s unless told.
    client = Client(str(server.url), timeout=TIMEOUT, watchdog_intervall=TIMEOUT, auto_reconnect=False)
    client.name = client.description = "hxtwin"
    client.application_uri = client.product_uri = "urn:hxtwin"
    client.session_timeout = 60_000  # a controller has few sessions, and must soon free one that we lost
    if server.url.username:
        client.set_user(server.url.username)
        client.set_password(server.url.password or "")
    if server.user_key_pair:
        user = load_identity(*server.user_key_pair)
        client.user_certificate, client.user_private_key = user.certificate, user.key
    return client


async def _secure(client: Client, server: Server) -> Identity:
    """Set the client up to sign or encrypt, if the server is trusted. Return our own identity."""
    identity = server.identity()
    endpoint, policy = await _choose_endpoint(server)
    theirs = _certificate_of(endpoint)
    if server.certificates is None or not server.certificates.trusts(theirs):
        raise LinkError(
            f"its certificate (thumbprint {fingerprint(theirs)}) is new to us. "
            f"Check and accept it with `{server.trust_command}`."
        )
    client.application_uri = identity.application_uri
    client.security_policy = policy(theirs, identity.certificate, identity.key, _MODES[server.security])
    client.uaclient.set_security(client.security_policy)
    return identity


async def _choose_endpoint(server: Server) -> tuple[ua.EndpointDescription, type]:
    endpoints = await _client(server).connect_and_get_server_endpoints()
    usable = {
        level: [
            (endpoint, policy)
            for policy in (_POLICIES if level != "none" else [security_policies.SecurityPolicyNone])
            for endpoint in endpoints
            if (endpoint.SecurityMode, endpoint.SecurityPolicyUri) == (mode, policy.URI)
        ]
        for level, mode in _MODES.items()
    }
    if usable[server.security]:
        return usable[server.security][0]
    offered = [level for level in reversed(usable) if usable[level]]
    cure = (
        f"Set security: {offered[0]} in the plant file."
        if offered
        else "Enable Basic256Sha256 on the server."
    )
    raise LinkError(f"it does not offer security '{server.security}' with a current policy. {cure}")


def _certificate_of(endpoint: ua.EndpointDescription) -> x509.Certificate:
    chain = endpoint.ServerCertificate or b""
    try:
        return x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4])])
    except ValueError:
        raise LinkError("it presents no readable certificate. Make a new one on the server.") from None


async def _refusal(error: Exception, server: Server, identity: Identity | None) -> Exception:
    """Return the error to raise for a failed connection: one with a cure, if the cause can be told."""
    name = type(error).__name__
    if identity is None and not isinstance(error, OSError):
        await _choose_endpoint(server)  # raises if the server insists on security
    if name.startswith(_LOGIN_FAULTS):
        cure = "Check the username and password, or the user_certificate"
        return LinkError(f"it refuses the login ({name}). {cure}, and whether it wants security.")
    # It answered a moment ago. A server that distrusts us says so in many ways, or just hangs up.
    hung_up = isinstance(error, AssertionError | ConnectionError) and not isinstance(
        error, ConnectionRefusedError
    )
    if identity and (hung_up or name.startswith(("BadCertificate", "BadSecurityChecks"))):
        return LinkError(
            f"it does not accept our certificate. On the server, trust {identity.path} "
            f"(thumbprint {fingerprint(identity.certificate)}); it is usually in the list of rejected ones."
        )
    return error


@contextmanager
def explained() -> Iterator[None]:
    """Turn the network's and the library's errors within the block into LinkError."""
    try:
        yield
    except OSError as error:
        raise LinkError(explain_network_error(error)) from None
    except (ua.UaError, AssertionError) as error:
        raise LinkError(
            f"{str(error) or 'it hung up'}. Check the URL, and look at the server's log."
        ) from None
