"""The database: its tables and every query. See docs/storage.md."""

# Imported so that `tables.metadata` describes the whole schema.
from monitor.store import account_tables, alerts_tables, commissioning_tables, outbox_tables, trends_tables  # noqa: F401
from monitor.store.database import StoreError
from monitor.store.imports import ImportRecord, Undone
from monitor.store.judgements import Piece, Progress, StoredVerdict
from monitor.store.series import Rollup, StoredPoint
from monitor.store.sources import FileState, SourceState
from monitor.store.store import Store, open_store
from monitor.store.writing import Counts, Origin

__all__ = [
    "Counts",
    "FileState",
    "ImportRecord",
    "Origin",
    "Piece",
    "Progress",
    "Rollup",
    "SourceState",
    "Store",
    "StoreError",
    "StoredPoint",
    "StoredVerdict",
    "Undone",
    "open_store",
]
