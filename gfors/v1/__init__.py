"""The gRPC messages and stubs. `python proto/generate.py` writes the other files of this package."""
