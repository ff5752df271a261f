"""Fetches an order's replies one at a time, on one kept-alive `requests` session."""

import ssl
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import requests
from requests.adapters import HTTPAdapter

from benchmarks.contenders.order import HEADERS, Access, Order

_TIMEOUT_SECONDS = 120


class _MutualTls(HTTPAdapter):
    """`requests` alone cannot open a key that has a password."""

    def __init__(self, access: Access) -> None:
        self._context = ssl.create_default_context(cafile=access.ca_file)
        self._context.load_cert_chain(access.chain_file, access.key_file, access.key_password)
        super().__init__()

    def init_poolmanager(self, *arguments: Any, **options: Any) -> None:
        super().init_poolmanager(*arguments, **options, ssl_context=self._context)


def replies(order: Order) -> Iterator[tuple[bytes, Path]]:
    """Each reply's body, and the file for its records."""
    with requests.Session() as session:
        session.trust_env = False  # no proxy: the server is on loopback
        session.mount("https://", _MutualTls(order.access))
        for body, path in order.requests():
            reply = session.post(order.access.url, body, headers=HEADERS, timeout=_TIMEOUT_SECONDS)
            reply.raise_for_status()
            yield reply.content, path
