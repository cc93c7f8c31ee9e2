from tests.jobs.conftest import jobs, valkey

__all__ = ["jobs", "valkey"]
