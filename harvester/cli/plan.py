"""`harvester plan`."""

from harvester.cli.display import counted, duration, say, say_json, say_table, size
from harvester.cli.options import AsJson, ConfigPath


def plan(config: ConfigPath, as_json: AsJson = False) -> None:
    """Show the requests, time and disk that a run needs.

    Reads the config and the store, and sends nothing.

    Example: harvester plan harvester.toml
    """
    from harvester.clock import Clock
    from harvester.concurrency import run_loop
    from harvester.config.load import load_config
    from harvester.engine.runners.estimate import estimate

    clock = Clock()
    whole = run_loop(lambda: estimate(load_config(config, clock.today()), clock))
    if as_json:
        say_json(whole)
        return
    say_table(
        ("dataset", "keys", "requests", "time", "disk"),
        (
            (e.folder, e.keys, e.requests, duration(e.seconds), size(e.bytes))
            for e in whole.datasets
        ),
    )
    say(
        f"\n{counted(whole.requests, 'request')}: about {duration(whole.seconds)} at the quota, "
        f"as services run side by side, and about {size(whole.bytes)}."
    )
    if whole.seconds_if_monthly > whole.seconds:
        say(f"If CCEE allows only a month a request: {duration(whole.seconds_if_monthly)}.")
    if whole.lists_not_fetched:
        say('This leaves out the keys that "all" has yet to discover. A first run finds them.')
