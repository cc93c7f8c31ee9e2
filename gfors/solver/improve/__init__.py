"""Searches that start from candidates."""
