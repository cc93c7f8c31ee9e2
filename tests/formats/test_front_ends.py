"""The corpus gives the same outcomes through the command and through the service as through `gfors.read`."""

import json

import pytest

import gfors
from gfors_cli.main import main
from tests.formats.reference import CORPUS
from tests.formats.test_corpus import READ, REFUSED


def solve(file, capfd, *flags):
    with pytest.raises(SystemExit) as end:
        main(["solve", str(file), "--json", *map(str, flags)])
    return end.value.code, *capfd.readouterr()


def test_the_command_finds_each_optimum(capfd):
    for case in READ:
        code, out, _ = solve(CORPUS / case["file"], capfd)
        assert (code, json.loads(out)["objective"]) == (0, pytest.approx(float(case["objective"]))), case


def test_the_command_refuses_the_rest(capfd):
    for case in REFUSED:
        code, _, err = solve(CORPUS / case["file"], capfd)
        assert code == 2, case
        assert case["must_mention"].lower() in err.replace(case["file"], "").lower()


def test_the_service_finds_each_optimum(stack):
    jobs = [stack.http.post("/v1/jobs", content=(CORPUS / case["file"]).read_bytes()).json() for case in READ]
    for case, queued in zip(READ, jobs, strict=True):
        job = stack.http.get(f"/v1/jobs/{queued['id']}", params={"wait": 60}).json()
        assert (job["state"], job["objective"]) == ("completed", pytest.approx(float(case["objective"]))), case
        assert job["warnings"] == list(gfors.read(CORPUS / case["file"]).warnings)


def test_the_service_refuses_the_rest(stack):
    for case in REFUSED:
        response = stack.http.post("/v1/jobs", content=(CORPUS / case["file"]).read_bytes())
        assert response.is_client_error, case
        assert case["must_mention"].lower() in response.json()["detail"].lower()


@pytest.mark.parametrize("kind", ["json", "sol", "csv"])
def test_a_downloaded_solution_is_a_warm_start(kind, stack):
    files = {"model": (CORPUS / "names_non_ascii.mps").read_bytes()}
    for _ in range(2):
        job = stack.http.post("/v1/jobs", files=files).json()
        stack.http.get(f"/v1/jobs/{job['id']}", params={"wait": 60})
        files["start"] = stack.http.get(f"/v1/jobs/{job['id']}/solution", params={"format": kind}).content
    first = stack.http.get(f"/v1/jobs/{job['id']}/solution").json()["incumbents"][0]
    assert (first["objective"], first["source"]) == (-107, "start")
