"""`gp_swarm`, which is the default of `PSOSampler`, and the models of the objective that guide it.

A constant here is empirical unless its comment says otherwise: it was set by judgement and by
trial, and does not come from a paper.
"""
