"""A small summary of each shard, so that readers need not open it.

Digests are derived data. Losing them loses nothing, and one counts only while its shard is, byte
for byte, the file that it was made from. Without one, a reader makes the same digest itself.
"""
