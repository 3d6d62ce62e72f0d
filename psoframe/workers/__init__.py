"""Runs jobs in worker processes that may crash or hang. This package knows nothing of experiments.

`pool` is the parent's side and `child` is the worker's. `batches` uses a pool to evaluate the
points of one batch in parallel.
"""
