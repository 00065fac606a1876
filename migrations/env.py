"""Alembic's entry point. `server.store.schema` supplies the connection and the transaction."""

from alembic import context

context.configure(**context.config.attributes)
with context.begin_transaction():
    context.run_migrations()
