"""A gRPC client that knows nothing of gfors but its .proto file. It needs `pip install grpcio grpcio-tools`.

python examples/grpc_client.py plan.mps [localhost:50051] [SECONDS]
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import grpc

# grpc compiles the file in memory, and looks for it on the import path.
sys.path.append(str(Path(__file__).resolve().parents[1] / "proto/gfors/v1"))
messages, services = grpc.protos_and_services("solver.proto")


def pieces(path: Path, time_limit: float) -> Iterator[Any]:
    yield messages.UploadJobRequest(name=path.name, options=messages.Options(time_limit=time_limit))
    with path.open("rb") as file:
        while chunk := file.read(2**20):
            yield messages.UploadJobRequest(chunk=chunk)


def solve(solver: Any, path: Path, time_limit: float, key: str | None) -> Any:
    metadata = [("authorization", f"Bearer {key}")] if key else []
    job = solver.UploadJob(pieces(path, time_limit), metadata=metadata).job
    print(f"job {job.id}: {job.model.variables} variables, {job.model.constraints} constraints")

    for event in solver.WatchJob(messages.WatchJobRequest(id=job.id), metadata=metadata):
        if event.HasField("incumbent"):
            print(f"{event.incumbent.time:7.2f} s  {event.incumbent.objective:g}")
        elif event.done.state == "failed":
            sys.exit(f"the job failed: {event.done.error}")

    result = messages.Result()
    for piece in solver.DownloadSolution(messages.DownloadSolutionRequest(id=job.id), metadata=metadata):
        result.MergeFrom(piece.result)
    return result


def main(model: str, address: str = "localhost:50051", seconds: str = "10") -> None:
    if not Path(model).is_file():
        sys.exit(f"there is no file {model}")
    with grpc.insecure_channel(address) as channel:
        try:
            result = solve(services.SolverServiceStub(channel), Path(model), float(seconds), os.getenv("GFORS_API_KEY"))
        except grpc.RpcError as error:
            sys.exit(f"{error.code().name}: {error.details()}")
    if not result.HasField("objective"):
        sys.exit(result.status)
    print(f"{result.status}: objective {result.objective:g}, {len(result.solution)} variables not at zero")


if __name__ == "__main__":
    main(*sys.argv[1:]) if 2 <= len(sys.argv) <= 4 else sys.exit(__doc__)
