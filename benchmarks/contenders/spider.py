"""A tuned Scrapy spider: concurrent, paced to the quota, with a client certificate.

It walks lxml's tree and writes a reply at a time with orjson. A selector for each field and an
item for each row would be more usual, and slower.
"""

import sys
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any, Self

import orjson
import scrapy
from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from lxml import etree
from OpenSSL import crypto
from scrapy.crawler import Crawler, CrawlerProcess
from scrapy.http import Response
from twisted.internet import ssl
from twisted.web.iweb import IPolicyForHTTPS
from zope.interface import implementer

from benchmarks.contenders.order import HEADERS, MESSAGES, OBJECTS, Access, Order
from benchmarks.contenders.record import record_of

_CONCURRENCY = 32  # the harvester's default
_NAMESPACE_LENGTH = len(f"{{{OBJECTS}}}")


@implementer(IPolicyForHTTPS)
class MutualTls:
    def __init__(self, access: Access) -> None:
        chain = x509.load_pem_x509_certificates(Path(access.chain_file).read_bytes())
        leaf, *intermediates = map(crypto.X509.from_cryptography, chain)
        key = load_pem_private_key(Path(access.key_file).read_bytes(), access.key_password.encode())
        self._options = ssl.optionsForClientTLS(
            "127.0.0.1",
            trustRoot=ssl.Certificate.loadPEM(Path(access.ca_file).read_bytes()),
            extraCertificateOptions={
                "privateKey": crypto.PKey.from_cryptography_key(key),
                "certificate": leaf,
                "extraCertChain": intermediates,
            },
        )

    @classmethod
    def from_crawler(cls, crawler: Crawler, **_: object) -> Self:
        return cls(crawler.settings["ACCESS"])

    def creatorForNetloc(self, hostname: bytes, port: int) -> Any:
        return self._options


class Measurements(scrapy.Spider):
    name = "measurements"
    order: Order

    async def start(self) -> AsyncIterator[scrapy.Request]:
        url = self.order.access.url
        for body, path in self.order.requests():
            yield scrapy.Request(
                url, method="POST", headers=HEADERS, body=body, cb_kwargs={"path": path}
            )

    def parse(self, response: Response, path: Path) -> None:
        with path.open("wb") as file:
            for row in etree.fromstring(response.body).iter(f"{{{MESSAGES}}}medida"):
                leaves = {each.tag[_NAMESPACE_LENGTH:]: each.text for each in row.iterdescendants()}
                record = record_of(self.order.profile, leaves["codigo"], leaves["fim"], leaves)
                file.write(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE))


def main(order: Order) -> None:
    process = CrawlerProcess(
        {
            "ACCESS": order.access,
            "DOWNLOADER_CLIENTCONTEXTFACTORY": MutualTls,
            "CONCURRENT_REQUESTS": _CONCURRENCY,
            "CONCURRENT_REQUESTS_PER_DOMAIN": _CONCURRENCY,
            "DOWNLOAD_DELAY": 1 / order.access.requests_a_second,
            "RANDOMIZE_DOWNLOAD_DELAY": False,
            "COOKIES_ENABLED": False,
            "HTTPPROXY_ENABLED": False,
            "REMOTE_CONTROL_ENABLED": False,
            "TELNETCONSOLE_ENABLED": False,
            "LOG_LEVEL": "ERROR",
        }
    )
    process.crawl(Measurements, order=order)
    process.start()


if __name__ == "__main__":
    main(Order.load(Path(sys.argv[1])))
