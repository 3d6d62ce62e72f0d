"""The swarms of the papers whose experiments docs/papers.md repeats."""
