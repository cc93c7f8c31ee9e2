"""Choosing instances, and keeping each as arrays so that it is converted once."""

import csv
import hashlib
import os
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from scipy import sparse

import gfors.problems
from benchmarks.compare import mps, tsplib
from benchmarks.compare.reference import Reference
from gfors.errors import suggestion
from gfors.model import Model

SHARED = Path(os.environ.get("GFORS_SHARED") or Path(__file__).parents[3] / "shared") / "instances"
"""The folder of the public instances, which lies beside the repository."""


@dataclass(frozen=True)
class Instance:
    """A file, or the generated instance of the family `folder` with this `size`."""

    name: str
    folder: str
    path: Path | None = None
    size: int = 0
    best_known: float | None = None

    @property
    def model_file(self) -> Path | None:
        """The file, if it is one that a solver can read itself."""
        return None if self.path is None or self.path.suffix in (".tsp", ".atsp") else self.path

    def convert(self, seed: int, shuffle: bool, cache: Path) -> Path:
        """The file of this instance's `Reference`."""
        sources = [self.path] if self.path else []
        sources += [] if self.model_file else sorted(Path(gfors.problems.__file__).parent.glob("_*.py"))
        versions = [(source.resolve(), source.stat().st_mtime_ns) for source in sources]
        identity = (self.name, versions, shuffle, seed if shuffle or not self.path else None)
        path = cache / f"{hashlib.sha256(repr(identity).encode()).hexdigest()[:16]}.npz"
        if not path.exists():
            cache.mkdir(parents=True, exist_ok=True)
            reference = self._build(seed)
            (reference.shuffled(seed) if shuffle else reference).save(path)
        return path

    def _build(self, seed: int) -> Reference:
        if self.model_file:
            return mps.read(self.model_file)
        if self.path:
            return to_reference(gfors.problems.tsp(tsplib.distances(self.path)))
        return to_reference(gfors.problems.generate(self.folder, self.size, seed))


def to_reference(model: Model) -> Reference:
    sign = 1.0 if model.sense == "min" else -1.0
    products = sign * (sparse.triu(model.Q, format="csr") + sparse.triu(model.Q, 1, format="csr"))
    bounds = (model.lower, model.upper, model.integer)
    return Reference(sign, model.constant, sign * model.c, products, *bounds, model.A, model.row_lower, model.row_upper)


def select(selectors: list[str], folder: Path) -> list[Instance]:
    """Each selector is `family:size,size…`, a file, a folder with an index, or a pattern for `folder`'s index."""
    return list(dict.fromkeys(instance for selector in selectors for instance in _select(selector, folder)))


def _select(selector: str, folder: Path) -> list[Instance]:
    path = Path(selector)
    if path.is_file():
        return [Instance(f"{path.resolve().parent.name}/{_stem(path)}", path.resolve().parent.name, path.resolve())]
    if (path / "index.csv").is_file():
        return _indexed(path)
    if ":" in selector:
        return _generated(*selector.split(":", 1))
    known = _indexed(folder)
    spellings = {instance: (instance.name, instance.folder, instance.name.split("/")[-1]) for instance in known}
    if found := [instance for instance in known if any(fnmatchcase(name, selector) for name in spellings[instance])]:
        return found
    hint = suggestion(selector, (name for names in spellings.values() for name in names))
    raise ValueError(f"{folder / 'index.csv'} has no instance or folder {selector!r}{hint}")


def _generated(family: str, sizes: str) -> list[Instance]:
    if family not in gfors.problems.FAMILIES:
        raise ValueError(f"unknown family {family!r}; use one of {', '.join(gfors.problems.FAMILIES)}")
    if not all(size.isdecimal() for size in sizes.split(",")):
        raise ValueError(f"the sizes of {family} are {sizes!r}; give whole numbers, as in {family}:32,64")
    return [Instance(f"{family}:{int(size)}", family, size=int(size)) for size in sizes.split(",")]


def _indexed(folder: Path) -> list[Instance]:
    index = folder / "index.csv"
    if not index.is_file():
        raise ValueError(f"{index} is not there; name the instances' folder with --folder, or use family:size")
    with index.open(newline="", encoding="utf-8-sig") as file:
        rows = csv.DictReader(file)
        if "file" not in (rows.fieldnames or ()):
            raise ValueError(f"{index} has no column 'file'")
        return [_listed(row, folder.resolve()) for row in rows if row["file"]]


def _listed(row: dict[str, str], folder: Path) -> Instance:
    path = folder / row["file"]
    family = row.get("family") or path.parent.name
    best_known = float(row["best_known"]) if row.get("best_known") else None
    return Instance(f"{family}/{_stem(path)}", family, path, best_known=best_known)


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem
