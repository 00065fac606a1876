"""What stands before and after the rows in PostgreSQL's binary COPY format."""

HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
TRAILER = b"\xff\xff"
