"""Turns what the user asked for into stored runs, on this machine or on a cluster.

`planning` checks the request and makes a `Plan`. An `Executor` carries the plan out: `reuse`
decides which stored runs are still valid, `job_queue` hands out the rest as jobs, and the code in
`worker` does them.

A *block* is one problem in one dimension. A *cell* is one optimizer on one block, with all its
runs. A *recipe* is an optimizer or a problem whose settings have been checked.
"""
