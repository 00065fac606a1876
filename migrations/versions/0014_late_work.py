"""A second cursor for Atlas results that are stored late, and why a job last failed."""

import sqlalchemy as sa
from alembic import op

revision = "0014_late_work"
down_revision = "0013_column_files"


def upgrade() -> None:
    op.add_column("atlas_follow", sa.Column("fetched_until", sa.DateTime(timezone=True)))
    op.add_column("job", sa.Column("problem", sa.Text))
