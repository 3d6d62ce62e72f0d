"""Runs psoframe's variants inside other frameworks: `bridges.optuna` and `bridges.nevergrad`.

A framework asks for one point at a time, and may report the results in any order. The bridges
have two ways to answer, and the modules beside this file serve both frameworks:

- A *run* is one start of a variant's generator. It hands out a batch of points, and needs all of
  their values before it makes the next batch. See `ask_tell`, `overdue` and `restarts`.
- A *proposal* is one point, computed from scratch from all the results so far. Nothing has to
  wait for anything else. See `proposal`.

The tuning constants in this package are judgements, and none comes from a paper. The comment on
each says what it trades off. Changing one can change the points that a seed gives.
"""
