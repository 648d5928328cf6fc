"""Readings, their rollups and imports, the state of sources, and results."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_UTC_TIME = {
    "sqlite": "strftime('%Y-%m-%dT%H:%M:%fZ', readings.time / 1000.0, 'unixepoch')",
    "postgresql": "to_timestamp(readings.time / 1000.0)",
}


def upgrade() -> None:
    op.create_table(
        "readings",
        sa.Column("point", sa.Integer(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("import_key", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("point", "time", name=op.f("pk_readings")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "replaced_readings",
        sa.Column("replaced_by", sa.BigInteger(), nullable=False),
        sa.Column("point", sa.Integer(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("import_key", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("replaced_by", "point", "time", name=op.f("pk_replaced_readings")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "rollups",
        sa.Column("point", sa.Integer(), nullable=False),
        sa.Column("span", sa.Integer(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.Column("minimum", sa.Double(), nullable=False),
        sa.Column("mean", sa.Double(), nullable=False),
        sa.Column("maximum", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("point", "span", "time", name=op.f("pk_rollups")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "sites", sa.Column("id", sa.Text(), nullable=False), sa.PrimaryKeyConstraint("id", name=op.f("pk_sites"))
    )
    op.create_table(
        "checkpoints",
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_checkpoints_site")),
        sa.PrimaryKeyConstraint("site", "time", name=op.f("pk_checkpoints")),
    )
    op.create_table(
        "findings",
        sa.Column("key", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("asset", sa.Text(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("started", sa.BigInteger(), nullable=False),
        sa.Column("opened", sa.BigInteger(), nullable=False),
        sa.Column("ended", sa.BigInteger(), nullable=True),
        sa.Column("closed", sa.BigInteger(), nullable=True),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("causes", sa.JSON(), nullable=False),
        sa.Column("check_first", sa.Text(), nullable=False),
        sa.Column("excess_kwh_year", sa.Double(), nullable=True),
        sa.Column("excess_cost_year", sa.Double(), nullable=True),
        sa.Column("under_review", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_findings_site")),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_findings")),
        sa.UniqueConstraint(
            "site", "asset", "code", "subject", "started", name=op.f("uq_findings_site_asset_code_subject_started")
        ),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_findings_site_closed"), "findings", ["site", "closed"], unique=False)
    op.create_index(op.f("ix_findings_site_under_review"), "findings", ["site", "under_review"], unique=False)
    op.create_table(
        "imports",
        sa.Column("key", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=True),
        sa.Column("file", sa.Text(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("stored", sa.BigInteger(), nullable=False),
        sa.Column("unchanged", sa.BigInteger(), nullable=False),
        sa.Column("replaced", sa.BigInteger(), nullable=False),
        sa.Column("first_reading", sa.BigInteger(), nullable=True),
        sa.Column("last_reading", sa.BigInteger(), nullable=True),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_imports_site")),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_imports")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_imports_site"), "imports", ["site"], unique=False)
    op.create_table(
        "judging",
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("version", sa.Text(), nullable=True),
        sa.Column("resume_at", sa.BigInteger(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_judging_site")),
        sa.PrimaryKeyConstraint("site", name=op.f("pk_judging")),
    )
    op.create_table(
        "points",
        sa.Column("key", sa.Integer(), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("quantity", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("unit_scale", sa.Double(), nullable=False),
        sa.Column("unit_zero", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_points_site")),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_points")),
        sa.UniqueConstraint("site", "id", name=op.f("uq_points_site_id")),
    )
    op.create_table(
        "source_files",
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("signature", sa.Text(), nullable=False),
        sa.Column("seen", sa.BigInteger(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("readings", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_source_files_site")),
        sa.PrimaryKeyConstraint("site", "source", "name", name=op.f("pk_source_files")),
    )
    op.create_table(
        "source_states",
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("polled", sa.BigInteger(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_source_states_site")),
        sa.PrimaryKeyConstraint("site", "source", name=op.f("pk_source_states")),
    )
    op.create_table(
        "traces",
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("asset", sa.Text(), nullable=False),
        sa.Column("day", sa.BigInteger(), nullable=False),
        sa.Column("times", sa.JSON(), nullable=False),
        sa.Column("figures", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_traces_site")),
        sa.PrimaryKeyConstraint("site", "asset", "day", name=op.f("pk_traces")),
    )
    op.create_table(
        "unjudged",
        sa.Column("key", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("since", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_unjudged_site")),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_unjudged")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_unjudged_site"), "unjudged", ["site"], unique=False)
    op.create_table(
        "verdicts",
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("asset", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("as_of", sa.BigInteger(), nullable=True),
        sa.Column("last_reading", sa.BigInteger(), nullable=True),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_verdicts_site")),
        sa.PrimaryKeyConstraint("site", "asset", name=op.f("pk_verdicts")),
    )
    op.execute(
        f"""
        CREATE VIEW readings_view AS
        SELECT points.site, points.id AS point, {_UTC_TIME[op.get_context().dialect.name]} AS time,
               readings.value / points.unit_scale + points.unit_zero AS value, points.unit,
               readings.value AS value_si
        FROM readings JOIN points ON points.key = readings.point
        """
    )
