"""Shards, ledgers and revisions. This is the only code that writes a store."""
