"""Model files, read and written by HiGHS. OR-Tools carries a HiGHS of its own, so never import this beside it."""

import os
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from benchmarks.compare.reference import Reference


def quiet_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def read(path: Path) -> Reference:
    highs = quiet_highs()
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read {path}, so its solutions cannot be checked")
    model = highs.getModel()
    lp, hessian, size = model.lp_, model.hessian_, model.lp_.num_col_
    sign = -1.0 if lp.sense_ == highspy.ObjSense.kMaximize else 1.0
    columns = (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_)
    products = sparse.csr_array((size, size))
    if hessian.dim_:
        # HiGHS keeps one triangle of H in ½x'Hx.
        triangle = sparse.csr_array((hessian.value_, hessian.index_, hessian.start_), shape=(size, size))
        products = sign * (triangle - sparse.diags_array(triangle.diagonal() / 2)).tocsr()
    return Reference(
        sign,
        lp.offset_,
        sign * np.array(lp.col_cost_),
        products,
        np.array(lp.col_lower_),
        np.array(lp.col_upper_),
        np.array([kind == highspy.HighsVarType.kInteger for kind in lp.integrality_] or [False] * size),
        sparse.csc_array(columns, shape=(lp.num_row_, size)).tocsr(),
        np.array(lp.row_lower_),
        np.array(lp.row_upper_),
    )


def to_highs(model: Reference) -> highspy.Highs:
    highs, rows, size = quiet_highs(), model.rows, model.costs.size
    hessian = sparse.triu(model.products + model.products.T, format="csr")
    status = highs.passModel(
        *(size, rows.shape[0], rows.nnz, hessian.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.HessianFormat.kTriangular), 1, 0.0),
        *(model.costs, model.lower, model.upper, model.row_lower, model.row_upper),
        *(rows.indptr, rows.indices, rows.data, hessian.indptr, hessian.indices, hessian.data),
        model.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refuses the model")
    return highs


def written(model: Reference, path: Path) -> str:
    """The name of an MPS file that holds `model`, written if it is not there yet. Variable `j` is called `cj`."""
    if not path.exists():
        unfinished = path.with_suffix(f".{os.getpid()}.mps")
        to_highs(model).writeModel(str(unfinished))
        unfinished.replace(path)
    return str(path)
