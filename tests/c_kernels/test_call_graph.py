"""The flight C files call each other in one direction only, so that each can be read after those it uses."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

from c_kernels.build import check_order

# A definition starts in the first column, and has a body where a declaration has a semicolon.
DEFINITION = re.compile(r"^(?!static\b)\w[^;{}\n]*?\b(hm_\w+)\([^;{}]*\)\s*\{", re.MULTILINE)


def call_graph(folder):
    """For each C file, the other files whose functions it names."""
    code = {
        path.name: re.sub(r"/\*.*?\*/", "", path.read_text("utf-8"), flags=re.DOTALL)
        for path in folder.rglob("*.c")
    }
    home = {function: name for name, text in code.items() for function in DEFINITION.findall(text)}
    return {
        name: {home[word] for word in re.findall(r"\bhm_\w+", text) if word in home} - {name}
        for name, text in code.items()
    }


def test_the_flight_files_have_no_cycle_of_calls():
    graph = call_graph(Path(__file__).parents[2] / "c_kernels/flight")
    assert {"cuts.c", "pool.c"} <= graph["exchange.c"]
    TopologicalSorter(graph).prepare()  # a CycleError names the files


def test_the_check_sees_a_cycle(tmp_path):
    (tmp_path / "a.c").write_text("int hm_a(int n) { return hm_b(n, n); }\n")
    (tmp_path / "b.c").write_text("int hm_b(int m,\n         int n)\n{\n    return hm_a(m + n);\n}\n")
    with pytest.raises(CycleError):
        TopologicalSorter(call_graph(tmp_path)).prepare()


@pytest.mark.parametrize("included", ["solver/simplex.h", "../solver/simplex.h"])
def test_the_build_refuses_an_include_from_a_later_folder(tmp_path, included):
    for name, text in (("solver/simplex.h", '#include "math/status.h"'), ("math/status.h", "")):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    check_order(tmp_path)
    (tmp_path / "math/kalman.c").write_text(f'#include "{included}"')
    with pytest.raises(ValueError, match=r"kalman\.c includes .*simplex\.h; it may include only from math$"):
        check_order(tmp_path)
