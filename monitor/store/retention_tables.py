"""How far each site's raw readings have been given up. Every change here needs a migration."""

from sqlalchemy import BigInteger, Column, Connection, ForeignKey, Table, Text, select

from monitor.store.tables import metadata

retention = Table(
    "retention",
    metadata,
    Column("site", Text, ForeignKey("sites.id"), primary_key=True),
    Column("retained_from", BigInteger, nullable=False),
)


def retained_from(connection: Connection, site_id: str) -> int | None:
    line: int | None = connection.scalar(select(retention.c.retained_from).where(retention.c.site == site_id))
    return line
