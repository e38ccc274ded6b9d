"""Generate the C of OSQP for the one problem shape that c_kernels/flight/solver/qp.c fills in."""

import re
import tempfile
from pathlib import Path

import numpy as np
import osqp
from scipy import sparse


def generate(header: Path, folder: Path) -> None:
    """Write the solver's sources and headers into `folder`, sized by the constant in `header`."""
    variables = int(re.findall(r"#define HM_QP_VARIABLES (\d+)", header.read_text("utf-8"))[0])
    constraints = sparse.vstack([np.ones((6, variables)), sparse.identity(variables)], format="csc")
    bound = np.ones(constraints.shape[0])
    solver = osqp.OSQP()
    # The caller scales the problem, and a fixed step size leaves nothing behind from one solve to the
    # next. A call runs 25 iterations, so that a solve can be spread over frames.
    solver.setup(
        sparse.identity(variables, format="csc"),
        np.zeros(variables),
        sparse.csc_matrix(constraints),
        -bound,
        bound,
        scaling=0,
        adaptive_rho=False,
        rho=1.0,
        max_iter=25,
        eps_abs=1e-5,
        eps_rel=1e-5,
        verbose=False,
    )
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        solver.codegen(scratch, parameters="matrices", prefix="hm_", extension_name=None, force_rewrite=True)
        for source in Path(scratch).rglob("*.[ch]"):
            if source.name != "emosqp.c":  # an example program
                _copy_quietly(source, folder)


def _copy_quietly(source: Path, folder: Path) -> None:
    """The project's warning flags are for its own code, so OSQP's is compiled as system headers."""
    name = source.name if source.suffix == ".h" else f"{source.stem}.inc"
    (folder / name).write_text("#pragma GCC system_header\n" + source.read_text("utf-8"), "utf-8")
    if source.suffix == ".c":
        (folder / source.name).write_text(f'#include "{name}"\n', "utf-8")
