"""Gaps, revisions, exports and the report. Only reads the store.

`sql`, `export` and `report` need the `analysis` extra. The other modules do not.
"""
