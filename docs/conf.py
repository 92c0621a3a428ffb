"""The manual as a site: sphinx-build -W docs build/manual.

The pages stay plain Markdown. Three are filled in as they are read: the front page from the README,
the gallery by running the examples, and the docstrings' page from the public names.
"""

import ast
import importlib.util
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import fpde

ROOT = Path(__file__).parents[1]

project = html_title = "fpde"
release = fpde.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
napoleon_use_rtype = False
html_theme = "furo"
html_math_renderer = "mathml"  # typeset when built, so the site needs no network
html_show_copyright = html_copy_source = False

# The methods of the other classes are for the solver, not for users.
WITH_MEMBERS = {"Solution", "Solutions", "Solver", "TwoSided", "Fit", "KroneckerSum", "Basis"}


def front_page(_: Sphinx) -> str:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    return re.sub(r"\]\((?!docs/|http)", "](../", readme).replace("](docs/", "](")


def gallery(app: Sphinx) -> str:
    folder = Path(app.doctreedir) / "gallery"
    folder.mkdir(parents=True, exist_ok=True)
    parts = []
    for script in sorted(ROOT.glob("examples/*.py")):
        source, picture = script.read_text(encoding="utf-8"), folder / f"{script.stem}.png"
        if "fpde.Region" in source and not importlib.util.find_spec("ngsolve"):
            picture = ROOT / "docs" / "figures" / picture.name
        elif not picture.exists() or picture.stat().st_mtime < script.stat().st_mtime:
            command = [sys.executable, "-W", "error", script]
            subprocess.run(
                command,
                cwd=folder,
                check=True,
                stdout=subprocess.DEVNULL,
                env=os.environ | {"MPLBACKEND": "agg"},
            )
        module = ast.parse(source)
        title, _, text = (ast.get_docstring(module) or "").partition("\n")
        code = "\n".join(source.splitlines()[module.body[0].end_lineno :]).strip()
        parts += [
            f"## {title.rstrip('.')}\n{text}",
            f"![{title}]({Path(os.path.relpath(picture, app.srcdir)).as_posix()})",
            f"<details><summary>examples/{script.name}</summary>",
            f"```python\n{code}\n```",
            "</details>",
        ]
    return "\n\n".join(parts)


def docstrings(_: Sphinx) -> str:
    parts = []
    for module in (fpde, fpde.bases, fpde.linalg):
        parts.append(f"## {module.__name__}\n\n```{{eval-rst}}")
        for name in module.__all__:
            if not inspect.ismodule(value := getattr(module, name)):
                kind = "class" if inspect.isclass(value) else "function"
                hidden = "()" * (
                    name in ("Solution", "Solutions", "Fit")
                )  # users do not construct these
                parts.append(f".. auto{kind}:: {module.__name__}.{name}{hidden}")
                parts[-1] += "\n   :members:\n   :special-members: __call__" * (
                    name in WITH_MEMBERS
                )
        parts.append("```")
    return "\n\n".join(parts)


def fill_in(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = re.sub(r"\[([^]]*)\]\(\.\./[\w/]*\)", r"\1", source[0])  # a site has no folders
    if page == "index":
        source[0] = f"{front_page(app)}\n\n{source[0]}"
    elif more := {"gallery": gallery, "api": docstrings}.get(page):
        source[0] += f"\n\n{more(app)}"


def typeset(writer: HTML5Translator, node: nodes.Element) -> None:
    is_block = isinstance(node, nodes.math_block)
    for formula in filter(str.strip, node.astext().split("\n\n")):
        markup = convert(formula, display="block" if is_block else "inline")
        if "\\" in markup:
            raise ValueError(f"{node.source}: a command in {formula!r} cannot be typeset")
        markup = re.sub(r"<mo(?=[^>]*>&#x0007C;|>&#x0002F;)", '<mo lspace="0" rspace="0"', markup)
        block = f'<div class="math-wrapper" style="overflow-y: hidden">{markup}</div>'
        writer.body.append(block if is_block else markup)
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", fill_in)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    return {"parallel_read_safe": False}
