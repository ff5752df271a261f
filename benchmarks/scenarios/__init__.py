"""A module for each question. Each has `run(folder, quick)`, which returns a `Result`."""

NAMES = ("cpu", "quota", "windows", "memory", "ledger", "services", "learning", "worker", "cluster")
