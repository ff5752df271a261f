"""Checks an [[account]] table."""

import ipaddress
from urllib.parse import urlsplit

from harvester.config.model import Account, Quota
from harvester.config.place import Place
from harvester.config.schema import AccountTable
from harvester.config.secrets import Secret

_HOSTS = {"production": "servicos.ccee.org.br", "pilot": "piloto-servicos.ccee.org.br"}
LOOPBACK = "loopback"


def check_account(table: AccountTable, place: Place) -> Account:
    url, environment = _address(table, place)
    password = check_secret(table.password_env, table.password_file, "password", place)
    if password is None:
        raise place.error(
            "password_env", 'is missing. Add password_env = "CCEE_PASSWORD", or password_file.'
        )
    if table.certificate is None and url.startswith("https"):
        raise place.error(
            "certificate", 'is missing. CCEE demands one: add certificate = "certificado.pfx".'
        )
    certificate, private_key, ca_file = (
        place.path(text) if text else None
        for text in (table.certificate, table.private_key, table.ca_file)
    )
    return Account(
        name=table.name,
        url=url,
        environment=environment,
        username=table.username,
        password=password,
        certificate=certificate,
        private_key=private_key,
        certificate_password=check_secret(
            table.certificate_password_env,
            table.certificate_password_file,
            "certificate_password",
            place,
        ),
        ca_file=ca_file,
        quota=Quota(table.quota.requests, table.quota.seconds),
        origin=str(place),
    )


def _address(table: AccountTable, place: Place) -> tuple[str, str]:
    """The base URL, and the name of the environment that it belongs to."""
    if table.environment and table.url:
        raise place.error("url", "cannot go with 'environment'. Keep one of them.")
    if table.environment:
        return f"https://{_HOSTS[table.environment]}", table.environment
    if not table.url:
        raise place.error("environment", 'is missing. Add environment = "pilot" or "production".')
    malformed = place.error("url", 'must be written as "https://host:port", with nothing more.')
    try:
        parts = urlsplit(table.url.strip())
        host, port = parts.hostname, parts.port
    except ValueError:
        raise malformed from None
    extra = parts.path.strip("/") or parts.query or "@" in parts.netloc or " " in parts.netloc
    if not host or extra or parts.scheme not in ("http", "https"):
        raise malformed
    url = f"{parts.scheme}://{parts.netloc}"
    if _is_loopback(host):
        return url, LOOPBACK
    if parts.scheme == "http":
        raise place.error("url", "plain http would expose the password. Use https://.")
    environments = {known: name for name, known in _HOSTS.items()}
    return url, environments.get(host) or f"{host}:{port or 443}"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_secret(variable: str | None, file: str | None, stem: str, place: Place) -> Secret | None:
    if variable and file:
        raise place.error(f"{stem}_file", f"cannot go with '{stem}_env'. Keep one of them.")
    if variable:
        return Secret(variable, place.at(f"{stem}_env"))
    return Secret(place.path(file), place.at(f"{stem}_file")) if file else None
