"""Results on disk: a JSON file, a table and a plot for each part, and the published pages."""

import json
import os
import platform
import re
import time
from importlib import metadata
from pathlib import Path

from threadpoolctl import threadpool_info

from . import parts
from .harness import Record
from .report import markdown

RESULTS = Path(__file__).parent / "results"
PUBLISHED = Path(__file__).parent / "published"
DOCS = Path(__file__).parents[1] / "docs"
PAGE = "performance.md"


def physical_memory() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    gigabytes = physical_memory() / 2**30
    kernels = {
        blas.get("architecture") or blas["internal_api"]
        for blas in threadpool_info()
        if blas["user_api"] == "blas"
    }
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{gigabytes:.0f} GiB, {platform.system()}, Python {platform.python_version()}, "
        f"NumPy {metadata.version('numpy')}, SciPy {metadata.version('scipy')}, "
        f"BLAS kernels {' and '.join(sorted(kernels)) or 'unknown'}"
    )


def read(folder: Path, name: str) -> list[Record]:
    path = folder / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else []


def write(folder: Path, name: str, records: list[Record]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    lines = ",\n".join(json.dumps(record) for record in records)
    (folder / f"{name}.json").write_text(f"[\n{lines}\n]\n")


def finished(folder: Path, name: str) -> bool:
    """Whether a whole run of the part came to its end, where its table is written, and passed."""
    sound = [r["whole"] and not r["quick"] and "failure" not in r for r in read(folder, name)]
    return (folder / f"{name}.md").exists() and bool(sound) and all(sound)


def now() -> str:
    return time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime())


def describe(name: str, records: list[Record]) -> str:
    """A part's tables, and a line for each run that its records came from."""
    runs: dict[tuple[str, str, str], dict[str, None]] = {}
    for record in records:
        run = record["measured"], record["command"], record["machine"]
        runs.setdefault(run, {})[record["contender"]] = None
    origins = []
    for (when, command, where), contenders in runs.items():
        subject = f"{', '.join(contenders)}: measured" if len(runs) > 1 else "Measured"
        origins.append(f"{subject} {when} by `{command}` on {where}.")
    return "\n\n".join([markdown(parts.load(name).report(records), records), *origins])


def _for_manual(name: str, records: list[Record], docs: Path) -> str:
    """The plot and the report, without a long part's tables."""
    part = parts.load(name)
    items = part.report(records)
    if getattr(part, "IS_LONG", False):
        items = [item for item in items if isinstance(item, str)]
    if draw(name, records, docs / "figures" / f"{name}.png"):
        items.insert(0, f"![The figures of the benchmark `{name}`](figures/{name}.png)")
    return markdown(items, records)


def draw(name: str, records: list[Record], path: Path) -> bool:
    """Saves the part's plot, if it has one."""
    part = parts.load(name)
    if not hasattr(part, "plot"):
        return False
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    part.plot(records, figure)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    return True


def fill(page: Path, name: str, section: str) -> None:
    """Replaces what stands between the markers of this name."""
    start, end = f"<!-- {name} -->", f"<!-- end {name} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(start)
    _, found, after = rest.partition(end)
    if not found:
        raise ValueError(f"{page} lacks the markers {start} and {end}")
    page.write_text(f"{before}{start}\n\n{section}\n\n{end}{after}", encoding="utf-8")


def publish(names: list[str], results: Path, published: Path, docs: Path) -> None:
    """Rewrites the published tables, and the manual's pages between their markers.

    A run of a whole part replaces its published records. A run of some cases is laid over them.
    """
    for name in names:
        if any(record["quick"] for record in read(results, name)):
            raise ValueError(f"{results / name}.json is from a --quick run: measure it in full")
    for name in names:
        new = read(results, name)
        both = new if new and new[0].get("whole") else read(published, name) + new
        records = list({(r["case"], r["contender"]): r for r in both}.values())
        if not records:
            continue
        if page := getattr(parts.load(name), "PAGE", PAGE):
            fill(docs / page, name, _for_manual(name, records, docs))
            fill(docs / PAGE, "machine", f"{records[-1]['machine']}.")
        write(published, name, records)
        (published / f"{name}.md").write_text(describe(name, records) + "\n", encoding="utf-8")
