"""An account's secrets, read and ready to use."""

import ssl
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import urlsplit
from urllib.request import getproxies_environment, proxy_bypass

from harvester.client.certificate import Certificate, load_certificate, tls_context
from harvester.config.model import Account
from harvester.errors import ConfigError
from harvester.soap.envelope import Login

EXPIRY_WARNING_DAYS = 30


@dataclass(frozen=True)
class Credentials:
    login: Login
    certificate: Certificate | None
    tls: ssl.SSLContext = field(compare=False)
    proxy: str | None = field(repr=False)

    @classmethod
    def read(cls, account: Account) -> Self:
        """Blocks. Raises ConfigError."""
        login = Login(account.username, account.password.read())
        certificate = load_certificate(account)
        return cls(login, certificate, tls_context(account, certificate), proxy_for(account.url))

    def days_to_expiry(self, now: float) -> float | None:
        return (self.certificate.expires_at - now) / 86_400 if self.certificate else None

    def expiry_warning(self, now: float) -> str | None:
        days = self.days_to_expiry(now)
        if self.certificate is None or days is None or days > EXPIRY_WARNING_DAYS:
            return None
        day = self.certificate.leaf.not_valid_after_utc.date()
        when = f"expired on {day}" if days < 0 else f"expires on {day}, in {days:.0f} days"
        return f"The certificate {when}. Renew it, and register the new one with CCEE."


def proxy_for(url: str) -> str | None:
    """Read here because aiohttp's `trust_env` would also send what it finds in ~/.netrc."""
    address = urlsplit(url)
    proxy = getproxies_environment().get("https")
    if not proxy or address.scheme != "https" or proxy_bypass(address.netloc):
        return None
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    try:
        parts = urlsplit(proxy)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return proxy
    except ValueError:
        pass
    raise ConfigError("HTTPS_PROXY is not an HTTP proxy's address. Set it to http://host:port.")
