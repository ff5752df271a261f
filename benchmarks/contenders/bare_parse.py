"""The limit: lxml builds each reply's tree, and nothing reads it. Prints the CPU seconds."""

import sys
import time
from pathlib import Path

from lxml import etree

from benchmarks.contenders.order import Order
from benchmarks.contenders.replies import replies

# The best round counts, so that a busy machine does not lower the limit.
_ROUNDS = 3


def _parse_seconds(body: bytes) -> float:
    began_at = time.process_time()
    tree = etree.fromstring(body)
    seconds = time.process_time() - began_at
    del tree  # only now, since freeing it is not parsing
    return seconds


def main(order: Order) -> None:
    print(sum(min(_parse_seconds(body) for _ in range(_ROUNDS)) for body, _ in replies(order)))


if __name__ == "__main__":
    main(Order.load(Path(sys.argv[1])))
