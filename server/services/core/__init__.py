"""What every service stands on: the runtime, access, paging, selections, jobs and the cache."""
