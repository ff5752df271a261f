"""Why a piece of work can fail, and what the user can do about each cause."""

from enum import StrEnum

from harvester.errors import HarvesterError


class Cause(StrEnum):
    """The kinds of failure, as summaries, ledgers and metrics name them."""

    LOGIN = "login_refused"
    CERTIFICATE = "certificate_refused"
    UNTRUSTED_SERVER = "server_not_trusted"
    TLS_MISMATCH = "tls_mismatch"
    PROXY_LOGIN = "proxy_login_refused"
    PROXY = "proxy_failed"
    PROFILE = "profile_not_represented"
    FORBIDDEN = "service_not_authorised"
    OUTAGE = "service_down"
    QUOTA = "quota_refused"
    REFUSED = "request_refused"
    DENIED = "request_denied"
    UNAVAILABLE = "passing_fault"
    TIMEOUT = "timeout"
    NETWORK = "connection_failed"
    GARBLED = "garbled_reply"
    PAGING = "inconsistent_pages"
    BAD_TABLE = "malformed_table"
    UNKNOWN_NAME = "unknown_name"
    TOO_LARGE = "reply_too_large"
    UNSTORABLE = "key_not_storable"
    DAMAGED = "shard_damaged"
    HELD_OPEN = "file_in_use"
    CLUSTER = "cluster_failed"

    @property
    def remedy(self) -> str:
        return _REMEDIES[self]


# Asking again may help.
PASSING = frozenset({Cause.UNAVAILABLE, Cause.TIMEOUT, Cause.NETWORK, Cause.GARBLED})
# Asking for less may help.
OF_THE_REQUEST = PASSING | {Cause.REFUSED, Cause.DENIED, Cause.TOO_LARGE}
STOPS_ACCOUNT = frozenset(
    {Cause.LOGIN, Cause.CERTIFICATE, Cause.UNTRUSTED_SERVER, Cause.TLS_MISMATCH, Cause.PROXY_LOGIN}
)
STOPS_SERVICE = STOPS_ACCOUNT | {Cause.FORBIDDEN, Cause.OUTAGE, Cause.QUOTA, Cause.PROXY}

_RUN_AGAIN = "Run the same command again."
_SUPPORT = "If it lasts, give the transactionId to CCEE's support."
_REMEDIES = {
    Cause.LOGIN: "Correct the username or the password before running again: "
    "repeated tries may lock the user out.",
    Cause.CERTIFICATE: "Check that the certificate is registered with CCEE, has not expired and "
    "includes its chain. `harvester doctor` tests each.",
    Cause.UNTRUSTED_SERVER: "Check the address. If the server or your proxy uses a private "
    "authority, put that authority's certificate in the account's `ca_file`.",
    Cause.TLS_MISMATCH: "The harvester needs TLS 1.2 or later with ECDHE or DHE key exchange; RSA "
    "key exchange is not enough. Check the address. If a firewall or a proxy inspects TLS, have it "
    "let CCEE's address through untouched. Otherwise tell whoever runs the server.",
    Cause.PROXY_LOGIN: "Correct HTTPS_PROXY (http://user:password@host:port) before running again: "
    "repeated tries may lock that user out of your network.",
    Cause.PROXY: "Check HTTPS_PROXY, and ask whoever runs the proxy to let CCEE's address through. "
    "If no proxy is needed, list the address in NO_PROXY.",
    Cause.PROFILE: "Check the profile's code (an agent's code is another number), or have its "
    "owner register your representation at CCEE.",
    Cause.FORBIDDEN: "Check the address, then ask CCEE to authorise this service and your IP "
    "address for the user.",
    Cause.OUTAGE: "Run the same command when the service is back. `harvester doctor` tests the "
    "connection.",
    Cause.QUOTA: "Another system is using this user's whole quota. Run again when it is quieter.",
    Cause.REFUSED: f"Check the code, the dates and the job's filters. {_SUPPORT}",
    Cause.DENIED: f"Check the code, and that it belongs to the profile that asks. {_SUPPORT}",
    Cause.UNAVAILABLE: f"{_RUN_AGAIN} {_SUPPORT}",
    Cause.TIMEOUT: f"{_RUN_AGAIN} If it lasts, raise `timeout_seconds` under [http].",
    Cause.NETWORK: f"{_RUN_AGAIN} `harvester doctor` tests the proxy, connection and certificate.",
    Cause.GARBLED: f"{_RUN_AGAIN} If it lasts, look for a proxy that alters replies.",
    Cause.PAGING: f"{_RUN_AGAIN} {_SUPPORT}",
    Cause.BAD_TABLE: f"None of that reply was stored, as its columns may be shifted. {_SUPPORT}",
    Cause.UNKNOWN_NAME: "Correct the name in the job, or give dates in which CCEE has it.",
    Cause.TOO_LARGE: f"Ask for a shorter period. {_SUPPORT}",
    Cause.UNSTORABLE: "Harvest it under the account that owns it, or give the job another "
    "`folder`.",
    Cause.DAMAGED: f"The file was set aside under _state/damaged. {_RUN_AGAIN}",
    Cause.HELD_OPEN: "Close the program that has the file open, or allow writing to it. "
    "The next run brings it up to date.",
    Cause.CLUSTER: f"Look at the Dask workers' logs. {_RUN_AGAIN}",
}


class Failure(HarvesterError):
    """One piece of work could not be done."""

    retry_after_seconds: float = 0  # how long the server asked us to wait

    def __init__(
        self,
        cause: Cause,
        message: str,
        code: str | None = None,
        transaction_id: str | None = None,
        remedy: str | None = None,
    ) -> None:
        self.cause = cause
        self.remedy = remedy or cause.remedy
        self.reword(message, code, transaction_id)

    def reword(self, message: str, code: str | None, transaction_id: str | None) -> None:
        self.message = message
        self.code = code
        self.transaction_id = transaction_id
        self.args = (self.cause, message, code, transaction_id, self.remedy)

    @property
    def is_from_ccee(self) -> bool:
        """Whether it is one of the platform's own faults, and not a gateway's or the network's."""
        return (self.code or "").isdigit()

    def __str__(self) -> str:
        return f"{self.code}: {self.message}" if self.code else self.message

    def copy(self) -> "Failure":
        """The same failure to raise again: one instance would pile up every raiser's frames."""
        return Failure(*self.args)
