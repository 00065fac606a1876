"""GraphQL types and inputs, one module a subject. REST serves the same types."""
