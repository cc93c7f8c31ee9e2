"""The REST and gRPC service, and its dashboard."""
