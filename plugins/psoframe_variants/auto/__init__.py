"""`auto`, the default optimizer of `minimize`. `hybrid` schedules the stages in the other modules.

A constant here is empirical unless its comment gives a source: it was set by judgement and by
trial, on the problems that docs/auto.md lists. "Per dim" in a name means evaluations per variable.
"""
