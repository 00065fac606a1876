import os
import subprocess
import sys

import grimp

from server.kernels.sources import reached_from
from tests.support.process import ROOT

FILES = {
    "__init__": "",
    "constants": "import typing\nSTEP = 1\nclass Old(typing.NamedTuple): x: int\nState = Old",
    "unrelated": "",
    "inner": """
from sample.constants import STEP
from server.kernels import kernel

@kernel
def advance(x):
    return x + STEP
""",
    "outer": """
from sample import inner
from server.kernels import kernel

@kernel
def twice(state):
    return inner.advance(inner.advance(state.x))
""",
}
RUN = """
from sample import constants, outer
print(outer.twice(constants.State(0)), len(outer.twice._compiled.stats.cache_hits))
"""


def test_a_kernel_is_compiled_again_when_and_only_when_its_sources_change(tmp_path):
    def value_and_hits():
        environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "-c", RUN], cwd=tmp_path, env=environment)

    (package := tmp_path / "sample").mkdir()
    for name, source in FILES.items():
        (package / f"{name}.py").write_text(source)
    assert value_and_hits() == b"2 0\n"
    (package / "unrelated.py").write_text("STEP = 3\n")
    assert value_and_hits() == b"2 1\n"
    (package / "constants.py").write_text(
        FILES["constants"].replace("1", "5").replace("Old", "New")
    )
    assert value_and_hits() == b"10 0\n"
    assert len(list(package.rglob("*.nbi"))) == 2


def test_the_imports_are_those_that_a_parser_finds():
    graph = grimp.build_graph("server", cache_dir=None)
    with_kernels = graph.find_modules_that_directly_import("server.kernels")
    assert len(with_kernels) > 10
    for module in with_kernels:
        assert reached_from(module) == {module, *graph.find_upstream_modules(module)}, module
