-- One account's ledger, format 1. Days are ordinals (1 is 0001-01-01); times are Unix seconds.
-- `month` is '2024-01', or '' for data that has one shard per key.

-- Days that the latest run's jobs want, so that readers can tell what is still missing.
CREATE TABLE IF NOT EXISTS wants (
    folder TEXT NOT NULL,
    key TEXT NOT NULL,
    first_day INTEGER NOT NULL,
    last_day INTEGER NOT NULL,
    PRIMARY KEY (folder, key, first_day)
) WITHOUT ROWID;

-- Days that CCEE has answered for. One key's rows never overlap, and none crosses a shard.
-- Days with no record in the shard are known to be empty.
CREATE TABLE IF NOT EXISTS fetches (
    folder TEXT NOT NULL,
    key TEXT NOT NULL,
    first_day INTEGER NOT NULL,
    last_day INTEGER NOT NULL,
    month TEXT NOT NULL,
    fetched_at REAL NOT NULL,
    transaction_id TEXT,
    profiles TEXT NOT NULL,  -- the one that got rows, or all that got none, with spaces between
    has_rows INTEGER NOT NULL,  -- in older ledgers: the reply had some, if not for these days
    PRIMARY KEY (folder, key, first_day)
) WITHOUT ROWID;

-- Every file of shards, revisions and arrivals, as it should be on disk.
CREATE TABLE IF NOT EXISTS shards (
    folder TEXT NOT NULL,
    key TEXT NOT NULL,
    month TEXT NOT NULL,
    rows INTEGER NOT NULL,
    bytes INTEGER NOT NULL,
    sha256 BLOB NOT NULL,
    PRIMARY KEY (folder, key, month)
) WITHOUT ROWID;

-- Each file's time of modification when it was last known to match its checksum.
CREATE TABLE IF NOT EXISTS stamps (
    folder TEXT NOT NULL,
    key TEXT NOT NULL,
    month TEXT NOT NULL,
    modified_ns INTEGER NOT NULL,
    PRIMARY KEY (folder, key, month)
) WITHOUT ROWID;

-- When a month that is fetched in parts got its first. From then on it has a total that can change.
CREATE TABLE IF NOT EXISTS first_answers (
    folder TEXT NOT NULL,
    key TEXT NOT NULL,
    month TEXT NOT NULL,
    fetched_at REAL NOT NULL,
    PRIMARY KEY (folder, key, month)
) WITHOUT ROWID;

-- Days whose latest try failed. One key's rows never overlap.
CREATE TABLE IF NOT EXISTS failures (
    folder TEXT NOT NULL,
    key TEXT NOT NULL,
    first_day INTEGER NOT NULL,
    last_day INTEGER NOT NULL,
    profile TEXT NOT NULL,
    cause TEXT NOT NULL,
    code TEXT,
    message TEXT NOT NULL,
    transaction_id TEXT,
    failed_at REAL NOT NULL,
    streak INTEGER NOT NULL,  -- runs in a row that failed through this work's own fault
    PRIMARY KEY (folder, key, first_day)
) WITHOUT ROWID;

-- Days with stored rows that CCEE's latest answer lacked. One key's rows never overlap.
CREATE TABLE IF NOT EXISTS doubts (
    folder TEXT NOT NULL,
    key TEXT NOT NULL,
    first_day INTEGER NOT NULL,
    last_day INTEGER NOT NULL,
    since REAL NOT NULL,
    PRIMARY KEY (folder, key, first_day)
) WITHOUT ROWID;

-- Profiles that have had a key, which its fetches may not show: they were forgotten, or never made.
CREATE TABLE IF NOT EXISTS former_profiles (
    folder TEXT NOT NULL,
    key TEXT NOT NULL,
    profile TEXT NOT NULL,
    PRIMARY KEY (folder, key, profile)
) WITHOUT ROWID;

-- Renames that are committed but may not have happened yet. No staged file means a removal.
CREATE TABLE IF NOT EXISTS moves (
    folder TEXT NOT NULL,
    key TEXT NOT NULL,
    month TEXT NOT NULL,
    staged TEXT
);

-- Small things to remember between runs, as JSON.
CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
