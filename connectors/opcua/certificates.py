"""Our own certificate, made on first use, and the servers' certificates that the user has trusted."""

import os
import socket
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from filelock import FileLock

from connectors.errors import BadInputError, LinkError

# Nobody is there to renew it, and every renewal must be trusted again on each server.
_LIFETIME = timedelta(days=20 * 365)


@dataclass(frozen=True)
class Identity:
    path: Path
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey = field(repr=False)

    @property
    def application_uri(self) -> str:
        """The URI in the certificate. Servers insist that a session names the same one."""
        for extension in self.certificate.extensions:
            if isinstance(extension.value, x509.SubjectAlternativeName):
                for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                    return uri
        return "urn:hxtwin"


def fingerprint(certificate: x509.Certificate) -> str:
    """Return the SHA-1 thumbprint, which OPC UA servers display. Trust compares whole certificates."""
    return certificate.fingerprint(hashes.SHA1()).hex().upper()


def load_identity(certificate_path: Path, key_path: Path) -> Identity:
    path = certificate_path
    try:
        certificate = _read_certificate(path)
        path = key_path
        content = path.read_bytes()
        load = (
            serialization.load_pem_private_key if b"-----" in content else serialization.load_der_private_key
        )
        key = load(content, None)
    except (OSError, ValueError, TypeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "wrong format, or it has a passphrase"
        raise BadInputError(f"{path} cannot be loaded ({cause}). Give a PEM or DER file.") from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise BadInputError(f"{key_path} is not the RSA key of {certificate_path}. Give the matching pair.")
    return Identity(certificate_path, certificate, key)


@dataclass(frozen=True)
class CertificateFolder:
    path: Path

    def own_identity(self) -> Identity:
        certificate_path, key_path = self.path / "hxtwin.der", self.path / "hxtwin-key.pem"
        try:
            if not certificate_path.exists():
                self.path.mkdir(parents=True, exist_ok=True)
                with FileLock(self.path / "making.lock"):  # several sources start at once
                    if not certificate_path.exists():
                        _make_identity(certificate_path, key_path)
        except OSError as error:
            raise LinkError(
                f"our certificate cannot be made in {self.path} ({error.strerror}). "
                f"Check the folder's permissions and the free space."
            ) from None
        return load_identity(certificate_path, key_path)

    def trusts(self, certificate: x509.Certificate) -> bool:
        for path in (self.path / "trusted").glob("*"):
            try:
                if _read_certificate(path) == certificate:
                    return True
            except (OSError, ValueError):
                continue
        return False

    def trust(self, certificate: x509.Certificate) -> Path:
        path = self.path / "trusted" / f"{fingerprint(certificate)}.der"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(certificate.public_bytes(serialization.Encoding.DER))
        return path


def _read_certificate(path: Path) -> x509.Certificate:
    content = path.read_bytes()
    if b"-----BEGIN" in content:
        return x509.load_pem_x509_certificate(content)
    return x509.load_der_x509_certificate(content)


def _make_identity(certificate_path: Path, key_path: Path) -> None:
    """Make a self-signed certificate and its key, with the fields of OPC 10000-6, 6.2.2."""
    host = socket.gethostname().encode("ascii", "ignore").decode() or "localhost"
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"hxtwin@{host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "hxtwin"),
        ]
    )
    now, serial = datetime.now(UTC), x509.random_serial_number()
    key_id = x509.SubjectKeyIdentifier.from_public_key(key.public_key())
    # Valid from a year ago, as a controller's clock is often behind.
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), serial, now - timedelta(days=365), now + _LIFETIME
    )
    for extension in (
        x509.SubjectAlternativeName(
            [x509.UniformResourceIdentifier(f"urn:{host}:hxtwin"), x509.DNSName(host)]
        ),
        x509.BasicConstraints(ca=False, path_length=None),
        x509.KeyUsage(
            digital_signature=True,
            content_commitment=True,
            key_encipherment=True,
            data_encipherment=True,
            key_agreement=False,
            key_cert_sign=True,
            crl_sign=False,
            encipher_only=False,
            decipher_only=False,
        ),
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]),
        key_id,
        x509.AuthorityKeyIdentifier(key_id.digest, [x509.DirectoryName(name)], serial),
    ):
        builder = builder.add_extension(extension, critical=False)
    with open(key_path, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(
            key.private_bytes(
                serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
            )
        )
    # The certificate appears last and whole, because its presence says that the pair is complete.
    unfinished = certificate_path.with_suffix(".part")
    unfinished.write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.DER))
    unfinished.replace(certificate_path)
