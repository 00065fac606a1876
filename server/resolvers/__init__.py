"""Root fields, one module a subject: parse, call a service, map. All are found and served."""
