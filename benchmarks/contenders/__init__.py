"""What the harvester is compared with. Each runs as a process, given the path of an `Order`.

They import nothing from the harvester, and are spared its retries, fsync, checksums and ledger.
"""
