"""How we check a server's certificate."""

import ssl
from pathlib import Path

from connectors.errors import BadInputError


def client_context(
    authority: Path | None, certificate: Path | None = None, private_key: Path | None = None
) -> ssl.SSLContext:
    """Return TLS settings that trust `authority`, or else the system's authorities.

    `certificate` and `private_key` are our own, for a server that asks its clients for one.
    """
    files = authority
    try:
        context = ssl.create_default_context(cafile=authority)
        if certificate:
            files = certificate
            # The empty password makes an encrypted key fail, where it would prompt on the terminal.
            context.load_cert_chain(certificate, private_key, password="")
    except OSError as error:
        raise BadInputError(
            f"{files} cannot be loaded ({error.strerror}). Certificates and keys must be readable PEM "
            f"files, and a key must match its certificate and have no passphrase."
        ) from None
    if authority:
        # Python 3.13 refuses an authority without a key usage, and Mosquitto's manual makes one so.
        # The signature, the dates and the host name are still checked.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
