"""Chooses each optimizer's settings by racing them, before the comparison runs.

A *candidate* is one spec of an optimizer. In each *step*, all candidates that are still in a race
run once on the same problem, instance and seed. `schedule` says which those are, `race` drops the
candidates that fall behind, `proposals` replaces them, and `tune` runs each step as a plan.
"""
