"""Run by Alembic, inside the transaction and the lock that monitor.store.schema holds."""

from alembic import context

attributes = context.config.attributes
context.configure(connection=attributes["connection"], version_table=attributes["version_table"])
context.run_migrations()
