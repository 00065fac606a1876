"""Gets the workers ready for large imports."""

from server.services.traceroutes.batch_reading import warm_up

WARM_UPS = [warm_up]
