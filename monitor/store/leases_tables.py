"""The running workers, and which of them holds each site."""

from sqlalchemy import JSON, BigInteger, Column, Table, Text

from monitor.store.tables import metadata

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    # The ids of the sites whose files it has.
    Column("sites", JSON, nullable=False),
    # By the database's clock.
    Column("renewed", BigInteger, nullable=False),
    Column("term", BigInteger, nullable=False),
)

leases = Table(
    "leases",
    metadata,
    Column("site", Text, primary_key=True),
    # The site is free unless this names a row of `workers`.
    Column("worker", Text),
    # Rises each time the site changes hands.
    Column("token", BigInteger, nullable=False),
)
