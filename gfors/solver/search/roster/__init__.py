"""Rosters: each person's best line of work at given prices is a shortest path, and the prices bring them into accord."""
