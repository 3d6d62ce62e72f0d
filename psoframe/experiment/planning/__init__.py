"""From what the user asked for to a plan. Nothing here does a run."""
