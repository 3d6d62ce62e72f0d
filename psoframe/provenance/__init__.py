"""What a run depends on, and whether that has changed."""
