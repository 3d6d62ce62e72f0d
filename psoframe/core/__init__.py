"""One budgeted run: the problem, the task, the search, its trace and its result."""
