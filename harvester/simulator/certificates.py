"""A throwaway certificate authority.

The server trusts only the root and an intermediate signs the client, so a client that leaves out
its chain is turned away.
"""

import asyncio
import ssl
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    PrivateFormat,
    pkcs12,
)
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from harvester.errors import ConfigError
from harvester.simulator.files import write_private

# These keys open nothing but the simulator; the password is there to exercise the client.
_PASSWORD = "certificado-simulado"
_ORGANISATION = x509.NameAttribute(NameOID.ORGANIZATION_NAME, "ccee-harvester simulator")
# Longer than `certificate_days` can be either way, so that only the client's ever expires.
_LIFETIME = timedelta(days=4000)
_CURVE = ec.SECP256R1()


class _Identity(NamedTuple):
    key: ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey
    certificate: x509.Certificate


class Certificates:
    """Where the certificates lie in a folder."""

    def __init__(self, folder: Path, quirk: str = "") -> None:
        self._quirk = quirk
        self.intermediate = folder / "simulated-intermediate.pem"
        self.ca_file = folder / "ca.pem"
        self.pfx = folder / "simulated-client.pfx"
        self.pem_chain = folder / "simulated-client.pem"
        self.pem_key = folder / "simulated-client.key"
        self.password = _PASSWORD
        self.password_file = folder / "simulated-client.passphrase"
        self._server = folder / f"simulated-server{quirk and '-'}{quirk}.pem"

    def prepare(self, client_days: int) -> None:
        """Issue them, unless an earlier start did: a running client would lose trust."""
        if self.ca_file.exists() and not self._is_ours():
            raise ConfigError(
                f"{self.ca_file} was not written by the simulator. Choose another folder."
            )
        if not self._are_reusable(client_days):
            self._issue(client_days)

    def server_context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self._server, password=_PASSWORD)
        context.load_verify_locations(self.ca_file)
        context.verify_mode = ssl.CERT_REQUIRED
        context.post_handshake_auth = self._quirk == "late-certificate"
        if self._quirk != "lax-root":
            context.verify_flags |= ssl.VERIFY_X509_STRICT
        if self._quirk == "rsa-key-exchange":
            context.maximum_version = ssl.TLSVersion.TLSv1_2
            context.set_ciphers("kRSA")
        return context

    def _is_ours(self) -> bool:
        root = _load(self.ca_file)
        return root is not None and _ORGANISATION in list(root.subject)

    def _are_reusable(self, client_days: int) -> bool:
        files = (self.ca_file, self.pfx, self.pem_key, self.password_file, self._server)
        client = _load(self.pem_chain)
        if client is None or not all(file.exists() for file in files):
            return False
        issued = client.not_valid_before_utc + _LIFETIME
        expires = client.not_valid_after_utc
        has_lapsed = client_days > 0 and expires < datetime.now(UTC)
        return (expires - issued).days == client_days and not has_lapsed

    def _issue(self, client_days: int) -> None:
        root = _sign("Root", None, _LIFETIME, is_lax=self._quirk == "lax-root")
        intermediate = _sign("Intermediate", root, _LIFETIME)
        server = _sign(
            "localhost",
            intermediate if self._quirk == "no-intermediate" else root,
            _LIFETIME,
            ExtendedKeyUsageOID.SERVER_AUTH,
            is_rsa=self._quirk == "rsa-key-exchange",
        )
        client = _sign(
            "Client", intermediate, timedelta(days=client_days), ExtendedKeyUsageOID.CLIENT_AUTH
        )
        lock = BestAvailableEncryption(_PASSWORD.encode())
        pfx = pkcs12.serialize_key_and_certificates(
            b"client", client.key, client.certificate, [intermediate.certificate], lock
        )
        # The root goes first and returns last, so that a half-written set is never reused.
        self.ca_file.unlink(missing_ok=True)
        for earlier in self._server.parent.glob("simulated-server*.pem"):
            earlier.unlink()
        write_private(self.intermediate, _pem(intermediate))
        write_private(self.pfx, pfx)
        write_private(self.pem_chain, _pem(client) + _pem(intermediate))
        write_private(self.pem_key, _key_pem(client, lock))
        write_private(self.password_file, _PASSWORD.encode())
        write_private(self._server, _pem(server) + _key_pem(server, lock))
        write_private(self.ca_file, _pem(root))


async def ask_late_for_certificate(transport: asyncio.Transport) -> bool:
    """TLS 1.3's way to ask once the request has been read. True if the client shows one."""
    tls = transport.get_extra_info("ssl_object")
    if not tls.getpeercert():
        try:
            tls.verify_client_post_handshake()
        except ssl.SSLError:  # the client did not offer to be asked
            return False
        transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")  # the question leaves with a write
    for _ in range(500):
        with suppress(ValueError):  # raised in mid-handshake
            if tls.getpeercert():
                return True
        await asyncio.sleep(0.01)
    return False


def _sign(
    name: str,
    issuer: _Identity | None,
    valid_for: timedelta,
    purpose: x509.ObjectIdentifier | None = None,
    *,
    is_rsa: bool = False,
    is_lax: bool = False,
) -> _Identity:
    """A new identity with the extensions that strict X.509 checks demand. No purpose: a CA."""
    key = rsa.generate_private_key(65537, 2048) if is_rsa else ec.generate_private_key(_CURVE)
    signer = issuer.key if issuer else key
    subject = x509.Name([_ORGANISATION, x509.NameAttribute(NameOID.COMMON_NAME, name)])
    now = datetime.now(UTC)
    builder = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer.certificate.subject if issuer else subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - _LIFETIME)
        .not_valid_after(now + valid_for)
        .add_extension(x509.BasicConstraints(ca=purpose is None, path_length=None), not is_lax)
        .add_extension(_key_usage(is_authority=purpose is None), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), critical=False
        )
    )
    if purpose:
        builder = builder.add_extension(x509.ExtendedKeyUsage([purpose]), critical=False)
    if purpose == ExtendedKeyUsageOID.SERVER_AUTH:
        hosts = [x509.DNSName("localhost"), x509.IPAddress(ip_address("127.0.0.1"))]
        builder = builder.add_extension(x509.SubjectAlternativeName(hosts), critical=False)
    return _Identity(key, builder.sign(signer, hashes.SHA256()))


def _key_usage(*, is_authority: bool) -> x509.KeyUsage:
    return x509.KeyUsage(
        digital_signature=True,
        key_cert_sign=is_authority,
        crl_sign=is_authority,
        content_commitment=False,
        key_encipherment=not is_authority,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )


def _load(path: Path) -> x509.Certificate | None:
    try:
        return x509.load_pem_x509_certificate(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None


def _pem(identity: _Identity) -> bytes:
    return identity.certificate.public_bytes(Encoding.PEM)


def _key_pem(identity: _Identity, lock: BestAvailableEncryption) -> bytes:
    return identity.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, lock)
