"""What serves the resolvers and routes: the executable schema, middleware and static pages."""
