"""Parts that the variants share: schedules, topologies, walls, and tools to combine searches."""
