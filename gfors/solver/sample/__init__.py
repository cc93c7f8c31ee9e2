"""Samplers: a fractional point in, a batch of candidates out."""
