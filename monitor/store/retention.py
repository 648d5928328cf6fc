"""The line before which a site keeps only rollups and results."""

from sqlalchemy import Connection, select

from monitor.store.retention_tables import retention


def retained_from(connection: Connection, site_id: str) -> int | None:
    return connection.scalar(select(retention.c.retained_from).where(retention.c.site == site_id))
