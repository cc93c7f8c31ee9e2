"""What only gRPC has."""

import asyncio
import io
import json
import threading
import uuid

import grpc
import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from scipy import sparse

import gfors
from gfors.formats.arrays import dump_model
from gfors.v1 import solver_pb2 as pb
from gfors.v1.solver_pb2_grpc import SolverServiceStub
from gfors_service.operations import Operations
from gfors_service.rpc import outgoing, serve_grpc
from gfors_service.settings import ServiceSettings
from tests.samples import PLAN
from tests.stack import free_port, wait_for

SERVING = health_pb2.HealthCheckResponse.SERVING


@pytest.fixture
def solver(channel):
    return SolverServiceStub(channel)


def refusal(call, request):
    with pytest.raises(grpc.RpcError) as caught:
        call(request)
    return f"{caught.value.code().name} {caught.value.details()}"


def metric(stack, prefix, *words):
    lines = [line for line in stack.http.get("/metrics").text.splitlines() if line.startswith(prefix)]
    return sum(float(line.split()[-1]) for line in lines if all(word in line for word in words))


def test_100_megabytes_go_up_and_a_million_variables_come_back(solver):
    size, rows = 10**6, 6
    A = sparse.csr_array((np.ones(rows * size), np.tile(np.arange(size), rows), np.arange(rows + 1) * size))
    dump_model(gfors.Model(np.ones(size), A, row_upper=size, sense="max"), file := io.BytesIO())
    assert file.tell() > 100e6
    file.seek(0)
    options = pb.Options(time_limit=200, target=size)
    pieces = (pb.UploadJobRequest(chunk=chunk, options=options) for chunk in iter(lambda: file.read(2**20), b""))
    id = solver.UploadJob(pieces).job.id
    assert solver.GetJob(pb.GetJobRequest(id=id, wait=250)).job.objective == size

    result = pb.Result()
    for piece in solver.DownloadSolution(pb.DownloadSolutionRequest(id=id)):
        result.MergeFrom(piece.result)
    assert (result.objective, len(result.solution), result.solution["x999999"]) == (size, size, 1)
    assert refusal(solver.GetSolution, pb.GetSolutionRequest(id=id)).startswith("RESOURCE_EXHAUSTED the result is past")
    solver.DeleteJob(pb.DeleteJobRequest(id=id))


def test_long_names_and_long_histories_are_split_too():
    values = {f"{'名' * 80}{at}": 1 for at in range(20_000)}
    incumbents = [gfors.Incumbent(at, at, "search") for at in range(25_000)]
    pieces = list(outgoing.result_pieces(gfors.Result("feasible", 1.0, incumbents=incumbents, _listed=values)))
    assert max(piece.ByteSize() for piece in pieces) < 2 * 2**20
    assert sum(len(piece.solution) for piece in pieces) == len(values)
    assert [item.objective for piece in pieces for item in piece.incumbents] == list(range(25_000))


def test_a_request_that_would_be_misread_is_refused(solver):
    chunk = json.dumps(PLAN).encode()
    late = [pb.UploadJobRequest(chunk=chunk), pb.UploadJobRequest(options=pb.Options(seed=1))]
    assert "INVALID_ARGUMENT 'options' came after" in refusal(solver.UploadJob, iter(late))
    assert "INVALID_ARGUMENT" in refusal(solver.UploadJob, iter([]))
    assert "INVALID_ARGUMENT the request has no model" in refusal(solver.SubmitJob, pb.SubmitJobRequest())
    newer = pb.SubmitJobRequest(model_file=chunk, options=pb.Options.FromString(b"\xf8\x07\x01"))
    assert "INVALID_ARGUMENT Options has field number 127" in refusal(solver.SubmitJob, newer)


def test_an_upload_that_is_given_up_makes_no_job(solver, stack):
    labels, over = {"run": str(uuid.uuid4())}, threading.Event()

    def pieces():
        yield pb.UploadJobRequest(chunk=json.dumps(PLAN).encode(), labels=labels)
        over.wait()

    before = metric(stack, "gfors_requests_total", "UploadJob")
    assert "DEADLINE_EXCEEDED" in refusal(lambda stream: solver.UploadJob(stream, timeout=1), pieces())
    over.set()
    wait_for(lambda: metric(stack, "gfors_requests_total", "UploadJob") > before)
    assert not solver.ListJobs(pb.ListJobsRequest(labels=labels)).jobs


def test_a_watcher_that_leaves_frees_its_stream(secure_channel, guarded):
    solver, key = SolverServiceStub(secure_channel), [("authorization", "Bearer blue-secret")]
    id = solver.SubmitJob(pb.SubmitJobRequest(model_file=json.dumps(PLAN).encode()), metadata=key).job.id
    events = solver.WatchJob(pb.WatchJobRequest(id=id), metadata=key)
    assert next(events).state.state == "queued"
    assert metric(guarded, "gfors_open_streams") == 1
    events.cancel()
    wait_for(lambda: metric(guarded, "gfors_open_streams") == 0)


def test_a_quiet_stream_gets_keepalives_only_if_it_asks(secure_channel):
    solver, key = SolverServiceStub(secure_channel), [("authorization", "Bearer blue-secret")]
    id = solver.SubmitJob(pb.SubmitJobRequest(model_file=json.dumps(PLAN).encode()), metadata=key).job.id
    plain = solver.WatchJob(pb.WatchJobRequest(id=id), metadata=key)
    asking = solver.WatchJob(pb.WatchJobRequest(id=id, keepalive_seconds=1), metadata=key)
    queued, quiet = next(asking), next(asking)
    assert (quiet.WhichOneof("event"), quiet.event_id) == ("keepalive", queued.event_id)
    solver.CancelJob(pb.CancelJobRequest(id=id), metadata=key)
    assert [event.WhichOneof("event") for event in plain] == ["state", "done"]
    assert list(asking)[-1].done.state == "cancelled"
    hasty = pb.WatchJobRequest(id=id, keepalive_seconds=0.001)
    assert "keepalive_seconds is 0.001" in refusal(lambda request: next(solver.WatchJob(request, metadata=key)), hasty)


def test_health_and_reflection_need_no_key(secure_channel):
    health = health_pb2_grpc.HealthStub(secure_channel)
    assert health.Check(health_pb2.HealthCheckRequest()).status == SERVING
    assert next(health.Watch(health_pb2.HealthCheckRequest(service="gfors.v1.SolverService"))).status == SERVING
    assert "NOT_FOUND" in refusal(health.Check, health_pb2.HealthCheckRequest(service="other"))
    reflected = ProtoReflectionDescriptorDatabase(secure_channel)
    assert "gfors.v1.SolverService" in reflected.get_services()
    assert reflected.FindFileContainingSymbol("gfors.v1.SolverService").name == "gfors/v1/solver.proto"


def test_health_answers_every_call_of_the_installed_protocol(secure_channel):
    health = health_pb2_grpc.HealthStub(secure_channel)
    for method in health_pb2.DESCRIPTOR.services_by_name["Health"].methods:
        reply = getattr(health, method.name)(getattr(health_pb2, method.input_type.name)())
        reply = next(reply) if method.server_streaming else reply
        answers = reply.statuses.values() if method.name == "List" else [reply]
        assert {answer.status for answer in answers} == {SERVING}


def test_with_tls_nothing_is_served_in_the_clear(guarded):
    with grpc.insecure_channel(guarded.grpc_address) as channel:
        assert "UNAVAILABLE" in refusal(health_pb2_grpc.HealthStub(channel).Check, health_pb2.HealthCheckRequest())


def test_without_redis_the_server_says_so_and_keeps_its_port(tmp_path):
    settings = ServiceSettings(redis_url=f"unix://{tmp_path}/absent.sock", host="127.0.0.1", grpc_port=free_port())

    async def visit():
        operations = Operations(settings)
        async with serve_grpc(operations, settings), grpc.aio.insecure_channel(address) as channel:
            health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
            with pytest.raises(grpc.RpcError) as caught:
                await SolverServiceStub(channel).GetJob(pb.GetJobRequest(id="any"))
            assert caught.value.code().name == "UNAVAILABLE"
            assert caught.value.trailing_metadata()["retry-after"]
            assert (await health).status == health_pb2.HealthCheckResponse.NOT_SERVING
            with pytest.raises(gfors.InputError, match="--grpc-port"):
                async with serve_grpc(operations, settings):
                    pass
        await operations.close()

    address = f"127.0.0.1:{settings.grpc_port}"
    asyncio.run(visit())


def test_a_large_alternative_and_a_large_conflict_are_split():
    values = {f"{'名' * 80}{at}": 1 for at in range(20_000)}
    extras = {"alternatives": [gfors.Alternative(2, _listed=values)], "conflict": gfors.Conflict([*values], [], True)}
    whole = pb.Result()
    for piece in outgoing.result_pieces(gfors.Result("feasible", **extras)):
        assert piece.ByteSize() < 2 * 2**20
        whole.MergeFrom(piece)
    assert [item.continued for item in whole.alternatives] == [False, True, True, True, True]
    assert sum(len(item.solution) for item in whole.alternatives) == len(whole.conflict.constraints) == len(values)
