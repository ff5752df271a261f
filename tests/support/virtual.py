"""Time and threads that a test controls."""

from concurrent.futures import Executor, Future


def skip_waits(loop, patch=setattr):
    """The loop's time jumps to each timer, so minutes of back-off and quota take no time."""
    now, select = 1_000.0, loop._selector.select

    def jump(timeout):
        nonlocal now
        now += max(timeout or 0, 1e-6)  # real time never stands still either
        return select(None if timeout is None else 0)

    patch(loop._selector, "select", jump)
    patch(loop, "time", lambda: now)
    return loop


class InlineExecutor(Executor):
    """Does its work at once, so that a run's order depends on nothing but its inputs."""

    def __init__(self, *_):
        pass

    def submit(self, work, *arguments):
        future = Future()
        try:
            future.set_result(work(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future
