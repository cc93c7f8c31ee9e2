"""One module a solver. Each has `solve(task, trace)`: it loads the model, starts the trace's clock and then solves."""
