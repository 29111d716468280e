"""How `make docs` builds the site: these pages, the reference, and the vignettes as they run."""

import os
import re
import shutil
import textwrap
from pathlib import Path

from docutils import nodes

import wasscov

project, release, copyright = "wasscov", wasscov.__version__, "the wasscov developers, BSD-3-Clause"
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
html_theme, html_title = "furo", "wasscov"
templates_path = ["_templates"]
exclude_patterns = ["conf.py", "_templates", "**/__pycache__"]

myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False  # the template lists them, with their docstrings

nb_custom_formats = {".py": ["jupytext.reads", {"fmt": "py:percent"}]}
nb_execution_mode, nb_execution_timeout = "force", 600
nb_execution_in_temp = nb_execution_raise_on_error = nb_merge_streams = True

os.environ.pop("MPLBACKEND", None)  # it would keep the figures out of the pages
if data := os.environ.get("WASSCOV_REFERENCE_DATA"):
    os.environ["HMD_FOLDER"] = str(Path(data).resolve() / "hmd")
    os.environ["NHANES_FOLDER"] = str(Path(data).resolve() / "nhanes")
_FOLDERS = {"mortality.py": "HMD_FOLDER", "predicting_age.py": "NHANES_FOLDER"}
nb_execution_excludepatterns = [page for page, name in _FOLDERS.items() if name not in os.environ]

_HERE = Path(__file__).parent
shutil.rmtree(_HERE / "vignettes", ignore_errors=True)
shutil.copytree(_HERE.parent / "vignettes", _HERE / "vignettes")


def _adapt(app, page, source):
    """Point links at the vignettes' copies, and give those a language even if they do not run."""
    source[0] = source[0].replace("](../vignettes/", "](vignettes/")
    if page.startswith("vignettes/"):
        kernel = "{name: python3, language: python, display_name: Python}"
        source[0] = f"# ---\n# jupyter:\n#   kernelspec: {kernel}\n# ---\n\n{source[0]}"


def _tidy_warnings(app, tree, page):
    """Wrap a vignette's warnings, and leave out the temporary file and the line that gave them."""
    for block in tree.findall(nodes.literal_block):
        if "stderr" in block["classes"]:
            found = re.findall(r"^\S+:\d+: (\w+Warning: .*)", block.astext(), re.MULTILINE)
            if found:
                block.rawsource = "\n\n".join(textwrap.fill(x, 84) for x in dict.fromkeys(found))
                block[:] = [nodes.Text(block.rawsource)]


def setup(app):
    app.connect("doctree-resolved", _tidy_warnings)
    app.connect("source-read", _adapt)
