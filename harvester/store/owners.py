"""Which account writes each key of a folder. The first to claim a key keeps it."""

from collections.abc import Collection, Iterable

import orjson

from harvester.store import disk
from harvester.store.catalog import shared_lock
from harvester.store.layout import Layout


class Owners:
    """One folder's claims: `[key, account]` lines, in a file that harvests only add to."""

    def __init__(self, layout: Layout, folder: str) -> None:
        self._root = layout.root
        self._path = layout.state / "owners" / f"{folder}.txt"
        self._owners: dict[str, str] = {}
        self._bytes_read = 0

    def read(self) -> dict[str, str]:
        try:
            with self._path.open("rb") as file:
                file.seek(self._bytes_read)
                data = file.read()
        except (FileNotFoundError, NotADirectoryError):
            return self._owners
        whole = data[: data.rfind(b"\n") + 1]
        self._bytes_read += len(whole)
        for line in whole.splitlines():
            try:
                key, account = orjson.loads(line)
            except (ValueError, TypeError):
                continue  # a claim cut short by a kill, which nothing relied on
            self._owners.setdefault(key, account)
        return self._owners

    def claim(self, keys: Iterable[str], account: str) -> dict[str, str]:
        """Takes those of `keys` that are free, and returns every known key's owner."""
        unknown = [key for key in keys if key not in self._owners]
        if not unknown:
            return self._owners
        with shared_lock(self._root):
            owners = self.read()
            if free := [key for key in unknown if key not in owners]:
                disk.make_directory(self._path.parent)
                with self._path.open("ab") as file:
                    if file.tell() > self._bytes_read:  # a kill cut the last line short
                        file.write(b"\n")
                    file.writelines(orjson.dumps([key, account]) + b"\n" for key in free)
                    file.flush()
                    disk.sync(file.fileno())
            return self.read()

    def release(self, keys: Collection[str] | None) -> None:
        """Frees some keys, or all. No harvest may be running."""
        kept = [] if keys is None else [pair for pair in self.read().items() if pair[0] not in keys]
        if kept:
            disk.replace_durably(self._path, b"".join(orjson.dumps(pair) + b"\n" for pair in kept))
        else:
            self._path.unlink(missing_ok=True)
