"""How far each site's raw readings have been given up. Every change here needs a migration."""

from sqlalchemy import BigInteger, Column, ForeignKey, Table, Text

from monitor.store.tables import metadata

retention = Table(
    "retention",
    metadata,
    Column("site", Text, ForeignKey("sites.id"), primary_key=True),
    Column("retained_from", BigInteger, nullable=False),
)
