"""Tables, queries and the embedded PostgreSQL. All SQL is here."""
