"""Ruin and recreate on the ways by which demands are supplied."""
