"""Imports point one way, and the package's own import loads little."""

import ast
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1] / "astro3b"
# From the bottom up. A module may import only from its own line or an earlier one.
LAYERS = [
    "_base",
    "_numerics _kernels",
    "_formulas",
    "bodies models frames events _dated_path",
    "_engine",
    "propagation",
    "sections _shooting",
    "orbits",
    "escape lcs",
    "transfers",
    "ephemeris",
    "io",
    "plots",
    "__init__ cli __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def test_imports_point_down():
    upward = set()
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        tree = ast.parse(path.read_text("utf-8"))
        # What is imported only for the type checker is never run.
        tree.body = [
            node for node in tree.body if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING")
        ]
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for name in [node.module.split(".")[0]] if node.module else [alias.name for alias in node.names]:
                    if LEVEL.get(name, LEVEL["__init__"]) > LEVEL[parts[0]]:
                        upward.add((parts[0], name))
    assert upward == {("_base", "io"), ("_base", "plots")}


def test_the_validation_imports_nothing_private():
    for path in (ROOT.parent / "validation").glob("*.py"):
        assert not re.search(r"astro3b[\w.]*\._[a-z]|from astro3b\S* import.* _", path.read_text("utf-8")), path.name


def test_the_import_is_light(tmp_path):
    code = "import sys, astro3b; print(*sys.modules); astro3b.load; astro3b.ephemeris; print(*sys.modules)"
    first, later = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=tmp_path).splitlines()
    assert not {"astro3b.orbits", "astro3b.io"} & set(first.split())
    heavy = {"scipy", "matplotlib", "rich", "click", "erfa", "distributed", "xarray", "pandas"}
    assert not heavy & set(later.split())
