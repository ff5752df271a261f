"""The TLS context: whom it trusts, what it presents, and what it saw of a failed handshake."""

import secrets
import ssl
import sys
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import Encoding

from harvester.client.connection.certificate import PEM_MARK, Certificate, key_error, read_file
from harvester.client.connection.keyfile import key_file
from harvester.config.model import Account

# The handshakes that the current request has begun. An error alone does not say how far they got.
HANDSHAKES = ContextVar[list[ssl.SSLObject]]("handshakes")


def tls_context(account: Account, certificate: Certificate | None) -> ssl.SSLContext:
    context = _trusting_the_system(has_ca_file=account.ca_file is not None)
    # Any authority is an anchor, root or not. Python 3.13's strict checks, which many a company's
    # root fails, are left off.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.post_handshake_auth = True
    if account.ca_file:
        data = read_file(account, "ca_file", account.ca_file)
        try:
            text = data.decode("ascii", "ignore")
            context.load_verify_locations(cadata=text if PEM_MARK in data else data)
        except (ssl.SSLError, ValueError):
            raise key_error(account, "ca_file", "holds no certificate. Give a PEM file.") from None
    if certificate:
        try:
            _present(context, certificate)
        except ssl.SSLError as error:
            problem = f"TLS cannot use it ({error.reason}). Check that the key is its own."
            raise key_error(account, "certificate", problem) from None
    return context


def server_chain(handshake: ssl.SSLObject) -> list[x509.Certificate]:
    """The certificates that the server has sent so far, trusted or not."""
    # Public from Python 3.13, with other types. This form is in every version.
    sent = handshake._sslobj.get_unverified_chain() or ()  # type: ignore[attr-defined]
    chain = []
    for each in sent:
        with suppress(ValueError):
            chain.append(x509.load_pem_x509_certificate(each.public_bytes().encode()))
    return chain


def _trusting_the_system(*, has_ca_file: bool) -> ssl.SSLContext:
    base: Any = ssl.SSLContext
    # Windows takes only roots as extra anchors, so with a `ca_file` OpenSSL reads Windows' store.
    is_native = sys.platform == "darwin" or (sys.platform == "win32" and not has_ca_file)
    if is_native:
        import truststore

        base = truststore.SSLContext

    class Watched(base):  # type: ignore[misc]
        def wrap_bio(self, *arguments: Any, **options: Any) -> ssl.SSLObject:
            handshake: ssl.SSLObject = super().wrap_bio(*arguments, **options)
            HANDSHAKES.get([]).append(handshake)
            return handshake

    context: ssl.SSLContext = Watched(ssl.PROTOCOL_TLS_CLIENT)
    if not is_native:
        context.load_default_certs()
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
