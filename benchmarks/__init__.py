"""Measures the harvester against the simulator, on loopback. Needs Linux or macOS."""

from pathlib import Path

# Stores are made here too: the system's temporary folder may be in memory, where fsync is free.
RESULTS = Path(__file__).parent / "results"
