"""The worker: takes jobs from a pool's queue and solves them."""
