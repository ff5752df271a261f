"""The lines of `_revisions/`: a replaced record, its replacement, and when that was seen."""

from datetime import datetime

import orjson

from harvester.datasets.model import Folder
from harvester.periods import BRASILIA
from harvester.store.merge import Change


def revision_line(
    folder: Folder, key: str, change: Change, seen_at: float, transaction_id: str | None
) -> bytes:
    revision = {
        "dataset": folder.dataset.name,
        "folder": folder.name,
        "key": key,
        "seen_at": datetime.fromtimestamp(seen_at, BRASILIA).isoformat(timespec="seconds"),
        "transaction_id": transaction_id,
        "old": change.old,
        "new": change.new,
    }
    return orjson.dumps(revision, option=orjson.OPT_APPEND_NEWLINE)
