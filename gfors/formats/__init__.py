"""Models and solutions in files. Format, compression and encoding are told from the bytes, never from a name."""

from gfors.formats.json_text import parse_json
from gfors.formats.reading import Submission, read, read_submission, warm_up
from gfors.formats.solution_reader import read_solution
from gfors.formats.writing import solution_bytes, write, write_solution

__all__ = [
    "Submission",
    "parse_json",
    "read",
    "read_solution",
    "read_submission",
    "solution_bytes",
    "warm_up",
    "write",
    "write_solution",
]
