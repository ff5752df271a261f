"""Bounds on what the harvester accepts. Each is far above real use; docs/operations.md has both."""

MAX_REPLY_BYTES = 64 * 2**20  # counted after gzip
MAX_ROW_BYTES = 2 * 2**20  # also bounds all that precedes the first row
MAX_REPLY_ROWS = 100_000
MAX_NESTING = 32
MAX_PAGES = 5_000
MAX_LISTING_ROWS = 250_000
MAX_CONFIG_BYTES = 10 * 2**20
MAX_PLANNED_SHARDS = 20_000_000
MAX_WINDOW_MONTHS = 36
MAX_CONCURRENCY = 1_000
MAX_BYTES_IN_FLIGHT = 128 * 2**20  # of all the replies being read; past it, they take turns
MAX_TRACE_BYTES = 500 * 2**20
MAX_TRACE_FILES = 20_000
MAX_TRACED_REPLY_BYTES = 8 * 2**20
MAX_UNREADABLE_FILES = 10  # for each account
MAX_UNREADABLE_REPLY_BYTES = 64 * 2**10
