"""The worker on a calendar that jumps between passes. Prints its size as JSON lines.

Arguments: the config, the number of passes, the first one's Unix time, and the hours between them.
"""

import asyncio
import json
import sys
from pathlib import Path

import psutil

from harvester.clock import Clock
from harvester.concurrency import run_loop
from harvester.config.load import load_config
from harvester.engine.runners.worker import Worker
from harvester.store.layout import Layout


async def main(path: Path, passes: int, now: float, hours_a_pass: float) -> None:
    # The monotonic clock stays real: the quota and the time-outs run on it.
    clock = Clock(now=lambda: now)
    config = load_config(path, clock.today())
    worker, never = Worker(path, clock), asyncio.Event()
    try:
        await worker.adopt(config)
        for number in range(1, passes + 1):
            await worker.make_pass(never)
            if number in (passes // 10, passes // 2, passes):
                print(json.dumps({"pass": number, **_sizes(Layout(config.output))}))
            now += hours_a_pass * 3600
            await worker.reload()
    finally:
        await worker.close()


def _sizes(store: Layout) -> dict[str, float]:
    process = psutil.Process()
    return {
        "resident_megabytes": process.memory_info().rss / 1e6,
        "descriptors": process.num_fds(),
        "ledger_kilobytes": store.account("main").ledger.stat().st_size / 1e3,
        "shards": len(list(store.files("medida_final"))),
    }


if __name__ == "__main__":
    config_file, count, begins_at, hours = sys.argv[1:]
    run_loop(lambda: main(Path(config_file), int(count), float(begins_at), float(hours)))
