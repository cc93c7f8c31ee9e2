"""HiGHS, in child processes that can be paused and killed."""
