"""The client certificate, and the TLS context that presents it."""

import secrets
import ssl
import warnings
from dataclasses import dataclass, field
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import Encoding, pkcs12

from harvester.client.keyfile import key_file
from harvester.config.model import Account
from harvester.errors import ConfigError

_MAX_FILE_BYTES = 2**20
_PEM_MARK = b"-----BEGIN "


@dataclass(frozen=True)
class Certificate:
    leaf: x509.Certificate
    chain: tuple[x509.Certificate, ...]
    key: PrivateKeyTypes = field(repr=False, compare=False)

    @property
    def expires_at(self) -> float:
        return self.leaf.not_valid_after_utc.timestamp()


def load_certificate(account: Account) -> Certificate | None:
    if account.certificate is None:
        return None
    data = _read(account, "certificate", account.certificate)
    secret = account.certificate_password
    password = (secret.read(may_be_empty=True).encode() if secret else b"") or None
    with warnings.catch_warnings():
        # Files exported by Windows are often BER rather than DER. They load; the user can't help.
        warnings.filterwarnings("ignore", message=".*(PKCS#12|serial number).*")
        if _PEM_MARK in data:
            return _from_pem(account, data, password)
        return _from_pkcs12(account, data, password)


def tls_context(account: Account, certificate: Certificate | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if account.ca_file:
        data = _read(account, "ca_file", account.ca_file)
        try:
            text = data.decode("ascii", "ignore")
            context.load_verify_locations(cadata=text if _PEM_MARK in data else data)
        except (ssl.SSLError, ValueError):
            raise _error(account, "ca_file", "holds no certificate. Give a PEM file.") from None
    if certificate:
        try:
            _present(context, certificate)
        except ssl.SSLError as error:
            problem = f"TLS cannot use it ({error.reason}). Check that the key is its own."
            raise _error(account, "certificate", problem) from None
    return context


def _present(context: ssl.SSLContext, certificate: Certificate) -> None:
    """`ssl` loads keys only from files, so the file gets one encrypted with a throwaway secret."""
    throwaway = secrets.token_urlsafe(32).encode()
    key = certificate.key.private_bytes(
        Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(throwaway),
    )
    chain = (each.public_bytes(Encoding.PEM) for each in (certificate.leaf, *certificate.chain))
    with key_file(key + b"".join(chain)) as path:
        context.load_cert_chain(path, password=throwaway)


def _from_pkcs12(account: Account, data: bytes, password: bytes | None) -> Certificate:
    try:
        key, leaf, chain = pkcs12.load_key_and_certificates(data, password)
    except (ValueError, UnsupportedAlgorithm) as error:
        if "password" in str(error).lower():
            raise _wrong_password(account, password) from None
        problem = "is neither a .pfx nor PEM. Export the certificate as .pfx, with its private key."
        raise _error(account, "certificate", problem) from None
    if key is None or leaf is None:
        problem = "has no private key. Export the certificate again, with its private key."
        raise _error(account, "certificate", problem)
    return Certificate(leaf, tuple(chain), key)


def _from_pem(account: Account, data: bytes, password: bytes | None) -> Certificate:
    try:
        leaf, *chain = x509.load_pem_x509_certificates(data)
    except ValueError:
        raise _error(account, "certificate", "holds no certificate. Check the file.") from None
    if account.private_key:
        data = _read(account, "private_key", account.private_key)
    if b"PRIVATE KEY-----" not in data:
        remedy = 'Set private_key = "key.pem", or export a .pfx that includes the private key.'
        raise _error(account, "private_key", f"no key was found. {remedy}")
    try:
        key = serialization.load_pem_private_key(data, password if b"ENCRYPTED" in data else None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise _wrong_password(account, password) from None
    return Certificate(leaf, tuple(chain), key)


def _wrong_password(account: Account, password: bytes | None) -> ConfigError:
    if password is None or account.certificate_password is None:
        problem = "the certificate needs its password. Name the variable that holds it."
        return _error(account, "certificate_password_env", problem)
    return ConfigError(
        f"{account.certificate_password.origin}: that password does not open the certificate "
        f"{account.certificate}. Give the one chosen when the file was exported, "
        "which is not your CCEE password."
    )


def _read(account: Account, key: str, path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MAX_FILE_BYTES)
    except OSError as error:
        problem = f"cannot read {path} ({error.strerror}). Paths start at the config's folder."
        raise _error(account, key, problem) from None


def _error(account: Account, key: str, problem: str) -> ConfigError:
    return ConfigError(f"{account.origin}, key '{key}': {problem}")
