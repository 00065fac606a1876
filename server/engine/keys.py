"""A second name for the id of a drawn thing."""


class Keyed:
    """Clients' caches merge objects that have one type and `id`, though each layout places them
    differently. So every drawn type also offers its id as `key`, which they leave alone.
    """

    __slots__ = ()
    id: str

    @property
    def key(self) -> str:
        return self.id
