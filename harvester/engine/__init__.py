"""Turns jobs into requests, and replies into saved results. It names no dataset.

    plan -> scheduler -> fetch -> results      `passes.py` wires them; `runners/` run passes

- A job's keys become partitions, their due days batches, and a batch becomes tasks as workers come
  free. All four are in `work.py`.
- A unit of work never changes. What is learnt during a pass has one owner.
- The ledger names only profiles that really asked.
- A reply counts only for the days that it is seen to cover.
"""
