"""Shards as typed SQL, in DuckDB. Needs the `analysis` extra."""
