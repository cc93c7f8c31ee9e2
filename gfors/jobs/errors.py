"""What the job store raises."""

from gfors.errors import GforsError


class StoreError(GforsError):
    """Redis or the blob store cannot be used at the moment. Trying again is safe."""


class MissingDataError(StoreError):
    """A job's data is not where its record says."""


class NoSuchJobError(GforsError):
    """The job never existed, or was deleted, or has expired."""


class QueueFullError(GforsError):
    """The team has as many jobs waiting as it may."""


class SupersededError(GforsError):
    """The job is no longer this attempt's: it has ended, is gone, or was given to another worker."""
