"""Turns statistics into words, tables and figures. It computes no statistic itself.

`outline` builds the report as a `document`, which `html` and `markdown` render and `write` saves.
`latex`, `data` and `summary` give parts of the same content as LaTeX, as JSON and for a terminal.

Unless a name says otherwise, the bare numbers that lay out a figure are inches, chosen by eye.
"""
