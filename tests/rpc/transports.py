"""REST and gRPC behind the same methods, which give the JSON's fields and raise `Refused` with HTTP's status."""

import json

import grpc
from google.protobuf.json_format import MessageToDict, ParseDict

from gfors.v1 import solver_pb2 as pb
from gfors.v1.solver_pb2_grpc import SolverServiceStub

STATUSES = {
    "UNAUTHENTICATED": 401,
    "PERMISSION_DENIED": 403,
    "NOT_FOUND": 404,
    "ALREADY_EXISTS": 409,
    "INVALID_ARGUMENT": 422,
}


class Refused(Exception):
    """Its text is the status, then the server's message."""


class Rest:
    def __init__(self, stack, key=None):
        self.http, self.headers = stack.http, {"Authorization": f"Bearer {key}"} if key else {}

    def call(self, method, path, headers=None, **parts):
        request = self.http.build_request(method, f"/v1/jobs{path}", headers=headers, **parts)
        request.headers.pop("Authorization", None)
        request.headers.update(self.headers)
        response = self.http.send(request)
        if not response.is_success:
            raise Refused(f"{response.status_code} {response.json()['detail']}")
        return response

    def submit(self, model, options=None, name="", labels=None, pool="", idempotency_key=""):
        query = {"name": name, "pool": pool, "label": pairs(labels)}
        params = {key: value for key, value in query.items() if value} | (options or {})
        content = model if isinstance(model, bytes) else json.dumps(model)
        headers = {"Idempotency-Key": idempotency_key} if idempotency_key else {}
        return self.call("POST", "", headers, params=params, content=content).json()

    def get(self, id, wait=0):
        return self.call("GET", f"/{id}", params={"wait": wait}).json()

    def list(self, labels=None, **query):
        return self.call("GET", "", params={"label": pairs(labels), **query}).json()

    def events(self, id, after=""):
        text = self.call("GET", f"/{id}/events", {"Last-Event-ID": after} if after else {}).text
        blocks = [dict(line.split(": ", 1) for line in block.split("\n")) for block in text.split("\n\n") if block]
        return [(block["id"], block["event"], json.loads(block["data"])) for block in blocks if "data" in block]

    def solution(self, id):
        return self.call("GET", f"/{id}/solution").json()

    def cancel(self, id):
        return self.call("POST", f"/{id}/cancel").json()

    def delete(self, id):
        self.call("DELETE", f"/{id}")


class Grpc:
    def __init__(self, channel, key=None):
        self.stub, self.metadata = SolverServiceStub(channel), [("authorization", f"Bearer {key}")] if key else []

    def call(self, method, request):
        try:
            answer = getattr(self.stub, method)(request, metadata=self.metadata)
            return list(answer) if method == "WatchJob" else plain(answer)
        except grpc.RpcError as error:
            code = error.code().name
            status = 429 if "retry-after" in dict(error.trailing_metadata()) else 413
            raise Refused(f"{status if code == 'RESOURCE_EXHAUSTED' else STATUSES[code]} {error.details()}") from None

    def submit(self, model, options=None, **fields):
        source = {"model_file": model} if isinstance(model, bytes) else {"model": message(model)}
        return self.call("SubmitJob", pb.SubmitJobRequest(**source, options=options, **fields))["job"]

    def get(self, id, wait=0):
        return self.call("GetJob", pb.GetJobRequest(id=id, wait=wait))["job"]

    def list(self, **query):
        return self.call("ListJobs", pb.ListJobsRequest(**query))

    def events(self, id, after=""):
        events = self.call("WatchJob", pb.WatchJobRequest(id=id, after=after))
        return [(event.event_id, kind := event.WhichOneof("event"), plain(getattr(event, kind))) for event in events]

    def solution(self, id):
        return self.call("GetSolution", pb.GetSolutionRequest(id=id))["result"]

    def cancel(self, id):
        return self.call("CancelJob", pb.CancelJobRequest(id=id))["job"]

    def delete(self, id):
        self.call("DeleteJob", pb.DeleteJobRequest(id=id))


def pairs(labels):
    return [f"{key}={value}" for key, value in (labels or {}).items()]


def plain(answer):
    return MessageToDict(
        answer,
        preserving_proto_field_name=True,
        always_print_fields_with_no_presence=True,
    )


def message(model):
    """A JSON model as a message. Only its two short forms, of a variable and of a product, need spelling out."""
    model = json.loads(json.dumps(model))
    model["variables"] = [{"name": item} if isinstance(item, str) else item for item in model.get("variables", [])]
    if products := model.get("objective", {}).get("quadratic"):
        products[:] = [dict(zip(("first", "second", "coefficient"), item, strict=True)) for item in products]
    return ParseDict(model, pb.Model())
