"""The vector code gives the same bits as a build with none."""

import os
import subprocess
import sys

import pytest

SOLVE = """
import hashlib, c_kernels._flight as kernels
from tests.fsw.guidance.linear_cases import random_case, solve
answers = [solve(random_case(seed, cost=cost)) for seed in range(400) for cost in ("l1", "l2")]
print(hashlib.sha256(repr([(a[:3], [dv.tolist() for _, dv in a[3]]) for a in answers]).encode()).hexdigest())
print(kernels.__file__)
"""


@pytest.mark.slow
def test_a_scalar_build_solves_800_problems_to_the_same_bits(tmp_path):
    flags = "--flags=-DHM_BASELINE -fno-tree-vectorize -fno-tree-slp-vectorize"
    subprocess.run([sys.executable, "-m", "c_kernels.build", "flight", "--into", tmp_path, flags], check=True)

    def solved(*folders):
        env = os.environ | {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(map(str, folders))}
        return subprocess.run(
            [sys.executable, "-c", SOLVE], env=env, capture_output=True, check=True
        ).stdout.split()

    (usual, usual_file), (scalar, scalar_file) = solved("."), solved(tmp_path, ".")
    assert usual_file != scalar_file
    assert usual == scalar
