"""scikit-build-core's backend, with an sdist that leaves out the files that Git does not track."""

import os
import re
import subprocess
from typing import Any

from scikit_build_core import build
from scikit_build_core.build import *  # noqa: F403


def build_sdist(sdist_directory: str, config_settings: dict[str, Any] | None = None) -> str:
    settings = dict(config_settings or {})
    if os.path.exists(".git"):  # an unpacked sdist has none
        listing = subprocess.check_output(["git", "ls-files", "--others", "--directory", "-z"])
        paths = filter(None, os.fsdecode(listing).split("\0"))
        patterns = ["/" + re.sub(r"([\\*?\[ ])", r"\\\1", path) for path in paths]
        settings.setdefault("sdist.exclude", patterns)
    return build.build_sdist(sdist_directory, settings)
