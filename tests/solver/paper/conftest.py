import pytest
import torch


@pytest.fixture(params=["kernels", "portable", pytest.param("cuda", marks=pytest.mark.cuda)])
def device(request, monkeypatch):
    """Each way of running the device code: numba on the CPU, torch on the CPU, and torch on a GPU."""
    if request.param == "cuda" and not torch.cuda.is_available():
        pytest.skip("there is no GPU")
    monkeypatch.setenv("GFORS_PORTABLE", "1" if request.param == "portable" else "0")
    return torch.device("cuda:0" if request.param == "cuda" else "cpu")
