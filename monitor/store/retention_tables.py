"""How far each site's raw readings have been given up. Every change here needs a migration."""

from sqlalchemy import BigInteger, Column, Connection, ForeignKey, Table, Text, bindparam, select

from monitor.store.tables import metadata

retention = Table(
    "retention",
    metadata,
    Column("site", Text, ForeignKey("sites.id"), primary_key=True),
    Column("retained_from", BigInteger, nullable=False),
)
_LINE = select(retention.c.retained_from).filter_by(site=bindparam("of"))


def retained_from(connection: Connection, site_id: str) -> int | None:
    line: int | None = connection.scalar(_LINE, {"of": site_id})
    return line
