"""The tables that all features share. Times are UTC milliseconds. Every change here needs a migration."""

import sqlalchemy as sa

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

# SQLite numbers a key by itself only if its type is INTEGER, which has 64 bits there.
Serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")

sites = sa.Table("sites", metadata, sa.Column("id", sa.Text, primary_key=True))

points = sa.Table(
    "points",
    metadata,
    sa.Column("key", sa.Integer, primary_key=True),
    sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), nullable=False),
    sa.Column("id", sa.Text, nullable=False),
    sa.Column("quantity", sa.Text, nullable=False),
    sa.Column("unit", sa.Text, nullable=False),
    sa.Column("unit_scale", sa.Double, nullable=False),
    sa.Column("unit_zero", sa.Double, nullable=False),
    sa.UniqueConstraint("site", "id"),
)

imports = sa.Table(
    "imports",
    metadata,
    sa.Column("key", Serial, primary_key=True),
    sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), nullable=False, index=True),
    sa.Column("source", sa.Text),
    sa.Column("file", sa.Text, nullable=False),
    sa.Column("time", sa.BigInteger, nullable=False),
    sa.Column("stored", sa.BigInteger, nullable=False),
    sa.Column("unchanged", sa.BigInteger, nullable=False),
    sa.Column("replaced", sa.BigInteger, nullable=False),
    sa.Column("first_reading", sa.BigInteger),
    sa.Column("last_reading", sa.BigInteger),
    sqlite_autoincrement=True,
)

# The large tables have no foreign keys: PostgreSQL would check each row of a bulk load by itself.
readings = sa.Table(
    "readings",
    metadata,
    sa.Column("point", sa.Integer, primary_key=True),
    sa.Column("time", sa.BigInteger, primary_key=True),
    sa.Column("value", sa.Double, nullable=False),
    sa.Column("import_key", sa.BigInteger),
    sqlite_with_rowid=False,
)

# Only PostgreSQL has it, so it stands apart from the rest. packed.py has its other columns.
packed_readings = sa.Table(
    "packed_readings",
    sa.MetaData(),
    sa.Column("point", sa.Integer, primary_key=True),
    sa.Column("day", sa.BigInteger, primary_key=True),
)

replaced_readings = sa.Table(
    "replaced_readings",
    metadata,
    sa.Column("replaced_by", sa.BigInteger, primary_key=True),
    sa.Column("point", sa.Integer, primary_key=True),
    sa.Column("time", sa.BigInteger, primary_key=True),
    sa.Column("value", sa.Double, nullable=False),
    sa.Column("import_key", sa.BigInteger),
    sqlite_with_rowid=False,
)

repeated_runs = sa.Table(
    "repeated_runs",
    metadata,
    sa.Column("import_key", sa.BigInteger, primary_key=True),
    sa.Column("point", sa.Integer, primary_key=True),
    sa.Column("first", sa.BigInteger, primary_key=True),
    sa.Column("last", sa.BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

# When a source said that a point had no reading. Each import keeps its own rows, so that undoing one is a deletion.
outages = sa.Table(
    "outages",
    metadata,
    sa.Column("key", Serial, primary_key=True),
    sa.Column("point", sa.Integer, nullable=False),
    sa.Column("time", sa.BigInteger, nullable=False),
    sa.Column("import_key", sa.BigInteger),
    # The import that read the file again. The row counts only while this is empty.
    sa.Column("replaced_by", sa.BigInteger),
    sa.Index(None, "point", "time"),
    sqlite_autoincrement=True,
)

rollups = sa.Table(
    "rollups",
    metadata,
    sa.Column("point", sa.Integer, primary_key=True),
    sa.Column("span", sa.Integer, primary_key=True),
    sa.Column("time", sa.BigInteger, primary_key=True),
    sa.Column("count", sa.Integer, nullable=False),
    sa.Column("minimum", sa.Double, nullable=False),
    sa.Column("mean", sa.Double, nullable=False),
    sa.Column("maximum", sa.Double, nullable=False),
    sqlite_with_rowid=False,
)


# A row for each change, so that one written while the site is being judged cannot be lost.
unjudged = sa.Table(
    "unjudged",
    metadata,
    sa.Column("key", Serial, primary_key=True),
    sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), nullable=False, index=True),
    sa.Column("since", sa.BigInteger, nullable=False),
    sqlite_autoincrement=True,
)


# No foreign keys: an entry outlives the account and the site that it names.
audit = sa.Table(
    "audit",
    metadata,
    sa.Column("key", Serial, primary_key=True),
    sa.Column("time", sa.BigInteger, nullable=False),
    sa.Column("user_name", sa.Text, nullable=False),
    sa.Column("site", sa.Text),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("detail", sa.Text, nullable=False),
    sa.Index(None, "site", "key"),
    sqlite_autoincrement=True,
)


# The last good version of each site's file. No foreign key: a file that is known is not yet a site with data.
site_files = sa.Table(
    "site_files",
    metadata,
    sa.Column("site", sa.Text, primary_key=True),
    # The one file that may write under this id, and the one that a service follows, if any does.
    sa.Column("path", sa.Text, nullable=False),
    sa.Column("followed", sa.Text),
    sa.Column("snapshot", sa.Text, nullable=False),
    # Rises with each save, whatever the clock does: workers with no files watch it.
    sa.Column("saved", sa.BigInteger, nullable=False),
    # Whether the channels were last told that the file cannot be used.
    sa.Column("broken", sa.Boolean, nullable=False),
    # The paths of other files that were refused this id.
    sa.Column("copies", sa.JSON, nullable=False),
    # Likely renames: the kind, the old id, the new id, and when it was noticed.
    sa.Column("suggested", sa.JSON, nullable=False),
)

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    # The ids of the sites whose files it has, or one empty id if it takes any site that a service follows.
    sa.Column("sites", sa.JSON, nullable=False),
    # By the database's clock.
    sa.Column("renewed", sa.BigInteger, nullable=False),
    sa.Column("term", sa.BigInteger, nullable=False),
)

leases = sa.Table(
    "leases",
    metadata,
    sa.Column("site", sa.Text, primary_key=True),
    # The site is free unless this names a row of `workers`.
    sa.Column("worker", sa.Text),
    # Rises each time the site changes hands.
    sa.Column("token", sa.BigInteger, nullable=False),
)


retention = sa.Table(
    "retention",
    metadata,
    sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
    sa.Column("retained_from", sa.BigInteger, nullable=False),
)
