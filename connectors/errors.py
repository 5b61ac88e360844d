"""Failures that the user can act on."""

import socket
import ssl


class BadInputError(ValueError):
    """A file, address or setting is wrong. The message names the place, the cause and the cure."""


class LinkError(RuntimeError):
    """A peer cannot be reached or refuses us. The message holds no secret."""


def explain_network_error(error: BaseException) -> str:
    """Return the cause and cure of a failed connection, found beneath a library's own exceptions."""
    cause: BaseException | None = error
    for _ in range(10):
        match cause:
            case None:
                break
            case ssl.SSLCertVerificationError():
                return (
                    f"its certificate is not trusted ({cause.verify_message}). Give the authority that "
                    f"signed it as ca_certificate, and use the host name that it was made for."
                )
            case ssl.SSLError():
                return (
                    f"TLS failed ({cause.reason}). Check that the port speaks TLS, and whether the "
                    f"server wants a client certificate."
                )
            case socket.gaierror():
                return "the host name is not known. Check its spelling, or use the IP address."
            case ConnectionRefusedError():
                return "the connection was refused. Check that the server runs, and the host and port."
            case TimeoutError():
                return "it does not answer. Check the network, any firewall, and the server's load."
            case ConnectionError():
                return "the connection was lost. Check the server, the network, and that the port is right."
        cause = cause.__cause__ or cause.__context__
    return f"{str(error) or type(error).__name__}. Check the URL, the server and the network."
