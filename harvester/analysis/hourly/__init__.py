"""The state of each hour, in plain Python. Needs no extra."""
