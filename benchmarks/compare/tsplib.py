"""The distances in a TSPLIB file, rounded as that library defines them."""

import re
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.compare.reference import Floats

# TSPLIB's own constants: its optimal tour lengths hold only for these.
_PI = 3.141592
_EARTH_RADIUS = 6378.388


def distances(path: Path) -> Floats:
    text = path.read_text(errors="replace")
    header = dict(re.findall(r"^\s*([A-Z_]+)\s*:[ \t]*(\S+)", text, re.MULTILINE))
    sections = dict(re.findall(r"^\s*([A-Z_]+)_SECTION\s*:?([-+.\deE\s]*\d)", text, re.MULTILINE))
    try:
        size, kind = int(header["DIMENSION"]), header["EDGE_WEIGHT_TYPE"]
        if kind == "EXPLICIT":
            return _explicit(np.array(sections["EDGE_WEIGHT"].split(), float), header["EDGE_WEIGHT_FORMAT"], size)
        return _between(np.array(sections["NODE_COORD"].split(), float).reshape(size, -1)[:, 1:], kind)
    except KeyError as error:
        raise ValueError(f"{path} has no {error.args[0]}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _explicit(weights: Floats, layout: str, size: int) -> Floats:
    if layout == "FULL_MATRIX":
        return weights.reshape(size, size)
    if not re.fullmatch(r"(UPPER|LOWER)(_DIAG)?_(ROW|COL)", layout):
        raise ValueError(f"EDGE_WEIGHT_FORMAT {layout} is not supported")
    skip = 0 if "DIAG" in layout else 1
    # One triangle by columns is the other by rows.
    upper = layout.startswith("UPPER") == layout.endswith("ROW")
    i, j = np.triu_indices(size, skip) if upper else np.tril_indices(size, -skip)
    if weights.size != i.size:
        raise ValueError(f"{layout} needs {i.size} weights for {size} cities, but there are {weights.size}")
    matrix = np.zeros((size, size))
    matrix[i, j] = matrix[j, i] = weights
    return matrix


def _between(points: Floats, kind: str) -> Floats:
    match kind:
        case "EUC_2D" | "EUC_3D":
            return np.floor(cdist(points, points) + 0.5)
        case "CEIL_2D":
            return np.ceil(cdist(points, points))
        case "ATT":
            return np.ceil(np.sqrt(cdist(points, points, "sqeuclidean") / 10))
        case "GEO":
            return _on_earth(points)
    raise ValueError(f"EDGE_WEIGHT_TYPE {kind} is not supported")


def _on_earth(points: Floats) -> Floats:
    """Coordinates are written as degrees.minutes."""
    degrees = np.trunc(points)
    latitude, longitude = (_PI * (degrees + (points - degrees) * 100 / 60) / 180).T
    across = np.cos(longitude[:, None] - longitude)
    apart, together = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    cosine = ((1 + across) * apart - (1 - across) * together) / 2
    return np.floor(_EARTH_RADIUS * np.arccos(cosine.clip(-1, 1)) + 1)
