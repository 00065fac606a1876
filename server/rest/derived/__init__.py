"""REST routes derived from the GraphQL root fields that declare one.

A request is turned into a GraphQL document and run by the same schema, so the two APIs cannot
differ in their types, checks, limits or access rules.
"""
