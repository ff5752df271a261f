"""The proxy that HTTPS_PROXY names."""

import base64
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies_environment, proxy_bypass

from harvester.errors import ConfigError

_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class Proxy:
    """An HTTP proxy. Its login is kept out of its URL, which libraries quote in their errors."""

    scheme: str
    host: str
    port: int
    username: str = ""
    password: str = field(default="", repr=False)

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def url(self) -> str:
        return f"{self.scheme}://{self.address}"

    @property
    def headers(self) -> dict[str, str]:
        if not self.username:
            return {}
        login = f"{self.username}:{self.password}"
        # Basic names no encoding. Latin-1 is its tradition, and UTF-8 holds everything else.
        encoding = "latin-1" if max(login) <= "\xff" else "utf-8"
        token = base64.b64encode(login.encode(encoding, "surrogateescape")).decode()
        return {"Proxy-Authorization": f"Basic {token}"}


def proxy_for(url: str) -> Proxy | None:
    """Read here because aiohttp's `trust_env` would also send what it finds in ~/.netrc."""
    address = urlsplit(url)
    setting = getproxies_environment().get("https")
    if not setting or address.scheme != "https" or proxy_bypass(address.netloc):
        return None
    return parse_proxy(setting)


def parse_proxy(setting: str) -> Proxy:
    """People type DOMAIN\\user and their password unescaped, so the login ends at the last @."""
    scheme, has_scheme, rest = setting.strip().strip("\"'").partition("://")
    scheme, rest = (scheme.lower(), rest) if has_scheme else ("http", scheme)
    login, _, place = rest.rpartition("@")
    username, _, password = (
        unquote(part, errors="surrogateescape") for part in login.partition(":")
    )
    try:
        parts = urlsplit(f"//{place}")
        if scheme in _PORTS and parts.hostname and parts.port != 0:
            return Proxy(scheme, parts.hostname, parts.port or _PORTS[scheme], username, password)
    except ValueError:
        pass
    raise ConfigError("HTTPS_PROXY is not an HTTP proxy's address. Set it to http://host:port.")
