"""Swarms for several objectives.

One point *dominates* another if it is no worse in any objective and better in at least one. A
*front* is a set of points of which none dominates another.
"""
