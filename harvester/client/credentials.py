"""An account's secrets, read and ready to use."""

import ssl
from dataclasses import dataclass, field
from typing import Self

from harvester.client.connection.certificate import Certificate, load_certificate, name_of
from harvester.client.connection.proxy import Proxy, proxy_for
from harvester.client.connection.tls import tls_context
from harvester.config.model import Account
from harvester.periods import DAY_SECONDS
from harvester.soap.envelope import Login

EXPIRY_WARNING_DAYS = 30


@dataclass(frozen=True)
class Credentials:
    """All that an account shows in order to be let in."""

    login: Login
    certificate: Certificate | None
    tls: ssl.SSLContext = field(compare=False)
    proxy: Proxy | None

    @classmethod
    def read(cls, account: Account) -> Self:
        """Blocks. Raises ConfigError."""
        login = Login(account.username, account.password.read())
        certificate = load_certificate(account)
        return cls(login, certificate, tls_context(account, certificate), proxy_for(account.url))

    @property
    def secrets(self) -> list[str]:
        """Those that are sent, and so may be quoted back."""
        proxy = [self.proxy.password, *self.proxy.headers.values()] if self.proxy else []
        return [self.login.password, *proxy]

    def days_to_expiry(self, now: float) -> float | None:
        return (self.certificate.expires_at - now) / DAY_SECONDS if self.certificate else None

    def expiry_warning(self, now: float) -> str | None:
        days = self.days_to_expiry(now)
        if self.certificate is None or days is None or days > EXPIRY_WARNING_DAYS:
            return None
        day = self.certificate.leaf.not_valid_after_utc.date()
        when = f"expired on {day}" if days < 0 else f"expires on {day}, in {days:.0f} days"
        return f"The certificate {when}. Renew it, and register the new one with CCEE."

    def keys_warning(self) -> str | None:
        if self.certificate is None or self.certificate.keys_in_file < 2:
            return None
        leaf = self.certificate.leaf
        return (
            f"The certificate's file holds {self.certificate.keys_in_file} private keys, and only "
            f"the first is used: that of {name_of(leaf.subject)}, valid until "
            f"{leaf.not_valid_after_utc.date()}. Export the registered certificate alone."
        )
