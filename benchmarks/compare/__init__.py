"""Runs gfors and its peers on the same instances, cores and time, and checks every solution independently."""
