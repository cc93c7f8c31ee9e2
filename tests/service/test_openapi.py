import re
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator

from tests.service.calls import EASY, ended, submit
from tests.stack import Stack, environment

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
# Real names, so that requests get past the 404.
CONFIG = """
[parameters]
"path.id" = "{kept}"
"path.example" = "{example}"

[[operations]]
include-method = "DELETE"
parameters = {{ "path.id" = "{doomed}" }}
"""


@pytest.fixture(scope="module")
def document(stack):
    return stack.http.get("/openapi.json").json()


def operations(document):
    return [operation for methods in document["paths"].values() for operation in methods.values()]


def test_every_answer_has_an_example_that_fits_its_schema(document):
    for operation in operations(document):
        assert operation["description"]
        for status, response in operation["responses"].items():
            assert status == "204" or response["content"], operation["operationId"]
            for media in response.get("content", {}).values():
                Draft202012Validator(media.get("schema", {}) | {"components": document["components"]}).validate(
                    media["example"]
                )


def test_every_example_of_a_submission_fits_its_schema_and_is_solved(stack, document):
    content = document["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]
    models = [example["value"] for example in content["application/json"]["examples"].values()]
    for model in models:
        Draft202012Validator(content["application/json"]["schema"] | {"components": document["components"]}).validate(
            model
        )
    form = {name: (None, text) for name, text in content["multipart/form-data"]["example"].items()}
    bodies = [{"content": content["application/octet-stream"]["example"]}, {"files": form}]
    for body in [*bodies, *({"json": model} for model in models)]:
        job_id = stack.http.post("/v1/jobs", **body).raise_for_status().json()["id"]
        assert ended(stack.http, job_id)["status"] == "optimal"


def test_generated_requests_get_no_500_and_no_answer_outside_the_schema(tmp_path):
    # Jobs that end at once: the event stream of one that ran would hold up the run.
    with Stack(tmp_path, {"GFORS_MAX_TIME_LIMIT": 0.05, "GFORS_API_KEYS": "team:secret"}) as server:
        kept, doomed = (ended(server.http, submit(server.http, EASY))["id"] for _ in range(2))
        example = server.http.get("/v1/examples").json()["examples"][0]["name"]
        (tmp_path / "schemathesis.toml").write_text(CONFIG.format(kept=kept, doomed=doomed, example=example))
        flags = {
            "--checks": ",".join(CHECKS),
            "--phases": "examples,fuzzing",
            "--max-examples": "25",
            "--seed": "1",
            "--generation-database": "none",
            "--suppress-health-check": "all",
            "--request-timeout": "120",
            "--header": "Authorization: Bearer secret",
        }
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"]
        command += [word for flag in flags.items() for word in flag]
        run = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        succeeded = set(re.findall(r'code="20.",route="(.*?)"', server.http.get("/metrics").text))
        paths = server.http.get("/openapi.json").json()["paths"]
        assert succeeded >= {f"{method.upper()} {path}" for path in paths for method in paths[path]}
        assert "Traceback" not in server.log()
