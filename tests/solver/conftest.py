import pytest
import torch

# Until this is loaded HiGHS has a small model to itself at first, which would make tests depend on their order.
import gfors.solver.auto.threads  # noqa: F401


@pytest.fixture(autouse=True)
def one_torch_thread():
    """Tensors here are tiny, and torch's idle threads would only spin."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)


@pytest.fixture
def unexplained(monkeypatch):
    """For tests of proofs, which solve many infeasible models and have no use for a conflict or a closest point."""
    monkeypatch.setattr("gfors.solver.planning.answers.Answers.find", lambda self: None)
