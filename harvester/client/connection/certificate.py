"""Reads the client certificate, with its key and its chain."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs12

from harvester.config.model import Account
from harvester.errors import ConfigError

PEM_MARK = b"-----BEGIN "
_MAX_FILE_BYTES = 2**20
_PEM_KEY = re.compile(rb"-----BEGIN [A-Z ]*PRIVATE KEY-----")
# The identifier of a PKCS#12 key bag, plain or shrouded. cryptography reads only the first bag.
_PKCS12_KEY = re.compile(re.escape(bytes.fromhex("060b2a864886f70d010c0a01")) + b"[\x01\x02]")


@dataclass(frozen=True)
class Certificate:
    """What the client presents."""

    leaf: x509.Certificate
    chain: tuple[x509.Certificate, ...]  # each is the issuer of the one before
    key: PrivateKeyTypes = field(repr=False, compare=False)
    keys_in_file: int = 1

    @property
    def expires_at(self) -> float:
        return self.leaf.not_valid_after_utc.timestamp()


def load_certificate(account: Account) -> Certificate | None:
    if account.certificate is None:
        return None
    data = read_file(account, "certificate", account.certificate)
    secret = account.certificate_password
    password = (secret.read(may_be_empty=True).encode() if secret else b"") or None
    with warnings.catch_warnings():
        # Files exported by Windows are often BER rather than DER. They load; the user can't help.
        warnings.filterwarnings("ignore", message=".*(PKCS#12|serial number).*")
        read = _from_pem if PEM_MARK in data else _from_pkcs12
        key, certificates, keys_in_file = read(account, data, password)
    leaf = next((each for each in certificates if _is_for(each, key)), None)
    if leaf is None:
        problem = "holds no certificate for the private key. Check that the key is its own."
        raise key_error(account, "certificate", problem)
    return Certificate(leaf, tuple(chain_of(leaf, certificates)), key, keys_in_file)


def chain_of(leaf: x509.Certificate, pool: Iterable[x509.Certificate]) -> list[x509.Certificate]:
    """The leaf's issuers, in the order that strict servers demand. Files keep them in any."""
    pool = sorted(pool, key=lambda each: each.not_valid_after_utc, reverse=True)
    path = [leaf]
    while issuer := next((c for c in pool if c not in path and _has_issued(c, path[-1])), None):
        path.append(issuer)
    return path[1:]


def name_of(name: x509.Name) -> str:
    common = name.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
    return f"'{common[0].value!s}'" if common else f"'{name.rfc4514_string()}'"


def _has_issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    """A renewed authority keeps its name, so the signature decides, where it can be checked."""
    if issuer.subject != certificate.issuer or certificate.subject == certificate.issuer:
        return False
    try:
        with suppress(ValueError, TypeError, UnsupportedAlgorithm):
            certificate.verify_directly_issued_by(issuer)
    except InvalidSignature:
        return False
    return True


def _is_for(certificate: x509.Certificate, key: PrivateKeyTypes) -> bool:
    try:
        return certificate.public_key() == key.public_key()
    except (ValueError, UnsupportedAlgorithm):
        return False


_Contents = tuple[PrivateKeyTypes, list[x509.Certificate], int]


def _from_pkcs12(account: Account, data: bytes, password: bytes | None) -> _Contents:
    try:
        key, leaf, others = pkcs12.load_key_and_certificates(data, password)
    except (ValueError, UnsupportedAlgorithm) as error:
        if "password" in str(error).lower():
            raise _wrong_password(account, password) from None
        problem = "is neither a .pfx nor PEM. Export the certificate as .pfx, with its private key."
        raise key_error(account, "certificate", problem) from None
    if key is None or leaf is None:
        problem = "has no private key. Export the certificate again, with its private key."
        raise key_error(account, "certificate", problem)
    return key, [leaf, *others], len(_PKCS12_KEY.findall(data))


def _from_pem(account: Account, data: bytes, password: bytes | None) -> _Contents:
    try:
        certificates = x509.load_pem_x509_certificates(data)
    except ValueError:
        raise key_error(account, "certificate", "holds no certificate. Check the file.") from None
    if account.private_key:
        data = read_file(account, "private_key", account.private_key)
    if not (keys := _PEM_KEY.findall(data)):
        remedy = 'Set private_key = "key.pem", or export a .pfx that includes the private key.'
        raise key_error(account, "private_key", f"no key was found. {remedy}")
    try:
        key = serialization.load_pem_private_key(data, password if b"ENCRYPTED" in data else None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise _wrong_password(account, password) from None
    return key, certificates, len(keys)


def _wrong_password(account: Account, password: bytes | None) -> ConfigError:
    if password is None or account.certificate_password is None:
        problem = "the certificate needs its password. Name the variable that holds it."
        return key_error(account, "certificate_password_env", problem)
    return ConfigError(
        f"{account.certificate_password.origin}: that password does not open the certificate "
        f"{account.certificate}. Give the one chosen when the file was exported, "
        "which is not your CCEE password."
    )


def read_file(account: Account, key: str, path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MAX_FILE_BYTES)
    except OSError as error:
        problem = f"cannot read {path} ({error.strerror}). Paths start at the config's folder."
        raise key_error(account, key, problem) from None


def key_error(account: Account, key: str, problem: str) -> ConfigError:
    return ConfigError(f"{account.origin}, key '{key}': {problem}")
