"""Lets a `minimize` call go on from the evaluations that an earlier call saved."""
