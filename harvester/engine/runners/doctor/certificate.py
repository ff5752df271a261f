"""Checks the client certificate against CCEE's requirements, its dates and its chain."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID

from harvester.client.connection.certificate import Certificate, name_of
from harvester.client.credentials import Credentials
from harvester.engine.runners.doctor.checks import Findings

_REQUIREMENTS = (
    'CCEE requires ICP-Brasil\'s "Certificado para Servidor Web - SSL": RSA 2048, SHA-2, valid for '
    "under 395 days, and registered with CCEE. A1, A3, e-CPF and NF-e certificates are not usable."
)
_LONGEST_VALIDITY = timedelta(days=395)
_EXPORT_AGAIN = "If the server refuses it, export it again with all the certificates of its chain."


def check_certificate(credentials: Credentials, is_ccee: bool, now: float, found: Findings) -> bool:
    """False if there is no point in trying it."""
    if (certificate := credentials.certificate) is None:
        found.ok("certificate", "none, over plain http")
        return True
    leaf, moment = certificate.leaf, datetime.fromtimestamp(now, UTC)
    detail = f"opens: {leaf.subject.rfc4514_string()}"
    # Another server, such as the simulator, has requirements of its own.
    is_for_ccee = is_ccee or "icp-brasil" in f"{leaf.issuer}{leaf.subject}".lower()
    if is_for_ccee and (flaws := list(_flaws(leaf))):
        found.warn("certificate", f"{detail}, but {' and '.join(flaws)}", _REQUIREMENTS)
    else:
        found.ok("certificate", f"{detail}. {_REQUIREMENTS}")
    if warning := credentials.keys_warning():
        found.warn("certificate", warning)

    warning = credentials.expiry_warning(now)
    if certificate.expires_at < now:
        found.fail("expiry", str(warning), None, 3)
        return False
    if leaf.not_valid_before_utc > moment:
        warning = f"It is valid only from {leaf.not_valid_before_utc.date()}. Check the clock."
    if warning:
        found.warn("expiry", warning)
    else:
        found.ok("expiry", f"valid until {leaf.not_valid_after_utc.date()}")
    _check_chain(certificate, moment, found)
    return True


def _flaws(leaf: x509.Certificate) -> Iterator[str]:
    key = leaf.public_key()
    if not isinstance(key, rsa.RSAPublicKey) or key.key_size != 2048:
        yield "its key is not RSA 2048"
    with suppress(UnsupportedAlgorithm):
        if (digest := leaf.signature_hash_algorithm) and digest.name in ("md5", "sha1"):
            yield f"it is signed with {digest.name.upper()}"
    if (validity := leaf.not_valid_after_utc - leaf.not_valid_before_utc) >= _LONGEST_VALIDITY:
        yield f"it is valid for {validity.days:,} days"
    with suppress(x509.ExtensionNotFound, ValueError):
        purposes = leaf.extensions.get_extension_for_class(x509.ExtendedKeyUsage).value
        if ExtendedKeyUsageOID.SERVER_AUTH not in purposes:
            yield "it is not a web server's certificate"
        if ExtendedKeyUsageOID.CLIENT_AUTH not in purposes:
            yield "it is not issued for client authentication"


def _check_chain(certificate: Certificate, moment: datetime, found: Findings) -> None:
    top = (certificate.leaf, *certificate.chain)[-1]
    names = " < ".join(name_of(each.subject) for each in (certificate.leaf, *certificate.chain))
    expired = [each for each in certificate.chain if each.not_valid_after_utc < moment]
    # A server has the root, so the file need not. A root is known only by its name.
    lacks_only_root = any(word in name_of(top.issuer).lower() for word in ("raiz", "root"))
    if expired:
        day = expired[0].not_valid_after_utc.date()
        found.warn("chain", f"{name_of(expired[0].subject)} expired on {day}", _EXPORT_AGAIN)
    elif top.issuer == top.subject:
        found.ok("chain", f"whole: {names}")
    elif lacks_only_root and certificate.chain:
        found.ok("chain", f"{names}, under the root {name_of(top.issuer)}")
    else:
        detail = f"the file lacks {name_of(top.issuer)}, which issued {name_of(top.subject)}"
        found.warn("chain", detail, _EXPORT_AGAIN)
