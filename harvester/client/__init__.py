"""Asks CCEE: TLS, HTTP, the quota and the retry policy."""
