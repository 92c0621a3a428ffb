"""The rules for imports that import-linter, which checks their direction, cannot state."""

import ast
import subprocess
import sys
from pathlib import Path

import fpde

ROOT = Path(fpde.__file__).parent
SOURCES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.rglob("*.py")}
FOR_READING = {"charset_normalizer", "dateutil", "python_calamine"}
REQUIRED = {"fpde", "numpy", "scipy", "threadpoolctl", *FOR_READING, *sys.stdlib_module_names}


def test_packages_are_entered_through_their_init():
    reaching = [
        f"{path.relative_to(ROOT)}: {node.module}"
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.level and node.module
        if "." in node.module
        or (node.level > 1 and any(alias.name.startswith("_") for alias in node.names))
    ]
    reaching += [
        f"{path.relative_to(ROOT)}: {alias.name}"
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.level > 1 and not node.module
        for alias in node.names
        if alias.name != "_core" and not (ROOT / alias.name).is_dir()
    ]
    assert len(SOURCES) > 50
    assert not reaching


def test_only_optional_dependencies_are_imported_inside_functions():
    def is_required(node):
        if isinstance(node, ast.ImportFrom):
            return node.level or node.module.partition(".")[0] in REQUIRED
        return any(alias.name.partition(".")[0] in REQUIRED for alias in node.names)

    hidden = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path, tree in SOURCES.items()
        for function in ast.walk(tree)
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Import | ast.ImportFrom) and is_required(node)
    ]
    assert not hidden


def test_importing_loads_only_what_a_solve_needs():
    script = "import sys, fpde; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "fpde._core" in loaded.split()
    unneeded = {"scipy.optimize", "scipy.ndimage", "matplotlib", "mpi4py", "urllib.request"}
    unneeded |= {"fpde._io", "fpde._mpi", "fpde._fit", "fpde._readings"}
    unneeded |= FOR_READING - {"charset_normalizer"}  # NumPy loads that one if it is installed
    assert not unneeded & set(loaded.split())
