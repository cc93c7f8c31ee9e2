"""Rosters: each person's best line of work is a shortest path, and prices bring the lines into accord."""
