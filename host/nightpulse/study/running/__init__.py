"""Getting each night computed once: the cache, worker processes and a cluster."""
