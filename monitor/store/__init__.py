"""The database: its tables and every query. See docs/storage.md."""

from importlib import import_module
from pkgutil import iter_modules

from monitor.store.database import StoreError
from monitor.store.imports import ImportRecord, Undone
from monitor.store.judgements import Piece, Progress, StoredVerdict
from monitor.store.series import Rollup, StoredPoint
from monitor.store.sources import FileState, SourceState
from monitor.store.store import Store, open_store
from monitor.store.writing import Counts, Origin

# So that `tables.metadata` describes the whole schema.
for _module in iter_modules(__path__):
    if _module.name.endswith("_tables"):
        import_module(f"{__name__}.{_module.name}")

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
