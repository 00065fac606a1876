"""REST. Most routes are derived from GraphQL fields; a module with a `router` adds the others."""
