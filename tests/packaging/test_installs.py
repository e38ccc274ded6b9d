"""`homing-hil run docking` outside the checkout, from each kind of install. They download dependencies."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

PROJECT = Path(__file__).parents[2]
# As a user's shell: nothing of the developer's build or import path.
USERS = {
    key: value for key, value in os.environ.items() if key not in ("HOMING_STRICT_C", "PYTHONPATH", "CC")
}


def run(*command, cwd=None, **variables):
    ended = subprocess.run(command, cwd=cwd, env={**USERS, **variables}, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout[-3000:] + ended.stderr[-3000:]
    return ended


def environment(folder: Path) -> Path:
    run(sys.executable, "-m", "venv", folder)
    return folder / "bin"


def installed(folder: Path, source, **variables) -> tuple[Path, str]:
    """A new environment's programs, and all that pip and the compiler said."""
    programs = environment(folder / "venv")
    ended = run(programs / "pip", "install", "--verbose", "--no-compile", source, **variables)
    return programs, ended.stdout + ended.stderr


def assert_flies(programs: Path, folder: Path) -> None:
    verdict = json.loads(run(programs / "homing-hil", "run", "docking", "--json", cwd=folder).stdout)
    assert verdict["passed"] and verdict["contact"]
    assert list((folder / verdict["out"]).glob("*.html"))
    (notice,) = programs.parent.glob("lib/*/site-packages/homing-*.dist-info/licenses/NOTICE")
    assert all(library in notice.read_text() for library in ("OSQP", "QDLDL"))
    where = run(programs / "python", "-c", "import c_kernels._flight as m; print(m.__file__)", cwd=folder)
    assert Path(where.stdout.strip()).is_relative_to(programs.parent)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """What is committed, and nothing else."""
    folder = tmp_path_factory.mktemp("clone")
    run("git", "clone", "--quiet", PROJECT, folder)
    return folder


@pytest.fixture(scope="module")
def distributions(clone, tmp_path_factory):
    folder = tmp_path_factory.mktemp("distributions")
    programs = environment(folder / "venv")
    run(programs / "pip", "install", "build")
    run(programs / "python", "-m", "build", "--outdir", folder, clone)
    return folder


def test_from_a_wheel_with_no_compiler(distributions, tmp_path):
    (wheel,) = distributions.glob("*.whl")
    assert_flies(installed(tmp_path, wheel, CC="false")[0], tmp_path)


def test_from_an_sdist_with_a_compiler_that_warns(distributions, tmp_path):
    (sdist,) = distributions.glob("*.tar.gz")
    programs, said = installed(tmp_path, sdist, CFLAGS="-Wconversion -Wfloat-equal")
    assert any("c_kernels/flight/" in line and "warning:" in line for line in said.splitlines())
    assert_flies(programs, tmp_path)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_from_a_git_url(clone, tmp_path, compiler):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    programs, said = installed(tmp_path, f"git+{clone.as_uri()}", CC=compiler)
    assert any(line.strip().startswith(compiler) and "-c c_kernels/" in line for line in said.splitlines())
    assert_flies(programs, tmp_path)
