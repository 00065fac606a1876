"""Limits on what one request may ask for."""

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from server.errors import TooLargeError
from server.settings.group import Group


class Limits(Group):
    """Limits"""

    max_import_bytes: PositiveInt = 20 << 30
    """One import, decompressed."""
    max_record_bytes: PositiveInt = 4 << 20
    """One record of an import."""
    max_body_bytes: PositiveInt = 16 << 20
    """The body of any request but an import."""
    max_query_tokens: PositiveInt = 100_000
    """Words and punctuation in a GraphQL document. Variables do not count."""
    max_query_fields: PositiveInt = 1_000
    """Fields in a GraphQL operation, with its fragments written out."""
    max_query_depth: PositiveInt = 12
    """Levels of fields in a GraphQL operation."""
    max_query_aliases: NonNegativeInt = 30
    """Aliases in a GraphQL operation."""
    max_query_cost: PositiveInt = 100_000
    """A layout costs 10,000 and any other computed field 1, times the sizes of enclosing pages."""
    max_batch_operations: PositiveInt = 30
    """Operations in one batch. Together they have the tokens, the cost and the time of one."""
    max_page_size: PositiveInt = 1_000
    """Rows in a page."""
    max_lookup_addresses: PositiveInt = 100_000
    """Addresses in one lookup."""
    max_selection_traceroutes: PositiveInt = 5_000_000
    """Traceroutes that one layout or inference may read."""
    max_radial_probes: PositiveInt = 2_000
    """Probes in a radial layout without `maxNodes`."""
    max_overview_probes: PositiveInt = 20_000
    """Probes in a radial layout with `maxNodes`."""
    max_stream_layers: PositiveInt = 2_000
    """Layers in a streamgraph."""
    max_stream_cells: PositiveInt = 5_000_000
    """Layers times time points in a streamgraph."""
    max_similarity_events: PositiveInt = 20_000
    """Events in a similarity graph."""
    max_graph_bytes: PositiveInt = 64 << 20
    """A graph file, decompressed. It is read whole."""
    max_embedding_nodes: PositiveInt = 200_000
    """Nodes in an embedding."""
    max_geographic_nodes: PositiveInt = 5_000
    """Nodes in a Retina layout or an anchored drawing."""
    max_geographic_edges: PositiveInt = 100_000
    """Edges in a Retina layout or an anchored drawing."""
    max_column_nodes: PositiveInt = 200_000
    """Nodes in a column layout."""
    max_column_count: PositiveInt = 20_000
    """Columns in a column layout."""
    max_generated_edges: PositiveInt = 2_000_000
    """Edges of a generated graph."""
    max_anycast_instances: PositiveInt = 300
    """Instances of an anycast service."""
    max_anycast_frames: PositiveInt = 2_016
    """Steps of an anycast selection."""
    max_compute_seconds: PositiveFloat = 60
    """Computing time for one request, all its layouts together. Compiling does not count."""
    max_queued_computations: NonNegativeInt = 64
    """Computations that may wait for a worker. Past it the answer is `BUSY`."""
    max_requests_per_minute: NonNegativeInt = 6_000
    """Requests of one token, or of one anonymous address, at one server. 0 turns it off."""

    def check(self, limit: str, amount: float, what: str, advice: str) -> None:
        """Refuse `amount` of `what` if it is over the setting named `limit`."""
        allowed = getattr(self, limit)
        if amount > allowed:
            raise TooLargeError(
                f"{what}: {amount:,.0f} is over the limit of {allowed:,} "
                f"(HOPSCOPE_{limit.upper()}); {advice}"
            )
