"""The gRPC face of the service: messages in, job operations, messages out."""

from gfors_service.rpc.server import serve_grpc

__all__ = ["serve_grpc"]
