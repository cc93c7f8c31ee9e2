"""Where jobs live between the service and the workers: the only code that knows a Redis key or a blob's name."""
