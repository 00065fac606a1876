"""What `/metrics` reports. Figures that live in the database are read when it is scraped."""

from prometheus_client import Counter, Gauge, Histogram

_SECONDS = (0.005, 0.02, 0.05, 0.1, 0.3, 1, 3, 10, 30, 60, 300)

REQUEST_SECONDS = Histogram(
    "hopscope_request_seconds", "Time to answer a request.", ["route", "status"], buckets=_SECONDS
)
IMPORT_RECORDS = Counter(
    "hopscope_import_records", "Imported records, by what became of them.", ["kind", "outcome"]
)
IMPORT_SECONDS = Histogram(
    "hopscope_import_seconds", "Time of a committed import.", ["kind"], buckets=_SECONDS
)
COMPUTE_SECONDS = Histogram(
    "hopscope_compute_seconds", "Time of a layout on a worker.", ["function"], buckets=_SECONDS
)
COMPUTE_WAITING = Gauge("hopscope_compute_waiting", "Computations that wait for a worker.")
CACHE_REQUESTS = Counter("hopscope_cache_requests", "Look-ups in the result cache.", ["outcome"])
CACHE_BYTES = Gauge("hopscope_cache_bytes", "Estimated size of the result cache.")
JOBS_WAITING = Gauge("hopscope_jobs_waiting", "Queued jobs that are due.", ["kind"])
JOBS_FAILED = Gauge("hopscope_jobs_failed", "Jobs that kept failing and were set aside.", ["kind"])
JOB_LAG_SECONDS = Gauge(
    "hopscope_job_lag_seconds", "Age of the oldest due job; `infer` is inference lag.", ["kind"]
)
