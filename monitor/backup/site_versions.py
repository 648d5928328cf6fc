"""The texts that a site's file has had, and the folder of the sites that were made in the browser."""

import hashlib
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import platformdirs
import sqlalchemy as sa

from monitor.errors import storable
from monitor.judging.tables import site_versions
from monitor.store.database import Database
from monitor.store.tables import site_files, sites
from monitor.whole_files import write_whole

_ROW = site_versions.c
_MOST_KEPT = 200  # versions of a site, besides its first; engineering judgement


class Version(NamedTuple):
    key: int
    time: int
    user: str | None
    summary: str


def own_folder(database: Database) -> Path:
    """Beside an SQLite file; for PostgreSQL, in the user's data folder."""
    if database.is_sqlite:
        return Path(database.name).resolve().with_name(f"{Path(database.name).stem}-sites")
    digest = hashlib.sha256(database.name.encode(errors="replace")).hexdigest()[:8]
    return platformdirs.user_data_path("loopwatch", appauthor=False) / f"sites-{digest}"


def file_name(site_id: str) -> str:
    return f"{quote(site_id, safe='').lstrip('.~')[:200]}.yaml"


def known_sites(connection: sa.Connection) -> list[str]:
    return list(connection.scalars(sa.select(sites.c.id)))


def text_of(connection: sa.Connection, site_id: str, key: int | None = None) -> str | None:
    """By default the latest."""
    query = sa.select(_ROW.text).filter_by(site=site_id).order_by(_ROW.key.desc()).limit(1)
    text: str | None = connection.scalar(query if key is None else query.where(_ROW.key == key))
    return text


def latest(connection: sa.Connection, site_id: str) -> list[Version]:
    query = sa.select(_ROW.key, _ROW.time, _ROW.user_name, _ROW.summary).filter_by(site=site_id)
    return [Version(*row) for row in connection.execute(query.order_by(_ROW.key.desc()))]


def add(
    connection: sa.Connection, site_id: str, text: str, time: int, user: str | None = None, summary: str = "",
    *, is_creation: bool = False,
) -> None:  # fmt: skip
    """Nothing happens if this is the latest text already."""
    if not text or text_of(connection, site_id) == (text := storable(text, "\ufffd")):
        return
    row = {"site": site_id, "time": time, "user_name": user, "summary": summary, "is_creation": is_creation}
    connection.execute(sa.insert(site_versions).values(text=text, **row))
    if old := [each.key for each in latest(connection, site_id)[_MOST_KEPT:-1]]:
        connection.execute(sa.delete(site_versions).where(_ROW.key.in_(old)))


def write_files(database: Database, site_ids: Collection[str], *, replace: bool) -> list[Path]:
    """After a restore: the files of those sites that were made in the browser."""
    made = sa.select(_ROW.site).where(_ROW.is_creation, _ROW.site.in_(site_ids)).distinct()
    with database.read() as connection:
        texts = {site_id: text_of(connection, site_id) or "" for site_id in connection.scalars(made).all()}
    written = []
    for site_id, text in texts.items():
        path = own_folder(database) / file_name(site_id)
        if replace or not path.exists():
            write_whole(path, text.encode(), private=True)
            written.append(path)
        # The file that the backup was made beside may still be there, and would count as the site's own.
        with database.write() as connection:
            connection.execute(sa.update(site_files).filter_by(site=site_id).values(path=str(path), followed=None))
    return written
