"""The `fpde` command: its output, and one line for each kind of failure."""

import os
import re
import subprocess
import sys
import warnings

import pytest

from fpde._cli import info, main


def test_info_reports_the_level_and_threads_in_force():
    environment = os.environ | {"FPDE_ISA": "baseline", "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "fpde", "info"]
    text = subprocess.run(command, env=environment, capture_output=True, text=True).stdout
    facts = dict(re.split(r"\s{2,}", line) for line in text.splitlines())
    assert (facts["instruction set"], facts["threads"]) == ("baseline", "1")
    assert facts["fpde"] == info.version()


def test_no_command_lists_the_commands(capsys):
    assert main([]) == 0
    assert re.search(r"paper +Reproduce", capsys.readouterr().out)


@pytest.mark.parametrize("argv", [["nonsense"], ["paper", "V"], ["info", "--nonsense"]])
def test_a_wrong_argument_is_named_in_one_line(argv, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(argv)
    (line,) = capsys.readouterr().err.splitlines()
    assert argv[-1] in line


def test_an_unusable_plot_folder_fails_before_the_work(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    taken = tmp_path / "taken"
    taken.write_text("kept")
    assert main(["paper", "--plot", str(taken)]) == 1
    assert capsys.readouterr() == ("", f"fpde: error: {taken}: File exists\n")
    assert taken.read_text() == "kept"


def test_plots_without_matplotlib_say_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["paper", "--plot", str(tmp_path)]) == 1
    assert "pip install matplotlib" in capsys.readouterr().err


@pytest.mark.filterwarnings("default")
def test_warnings_and_errors_are_one_line_each(monkeypatch, capsys):
    def run(arguments):
        warnings.warn("rough data", stacklevel=1)
        raise MemoryError("needs 9 TB")

    monkeypatch.setattr(info, "run", run)
    assert main(["info"]) == 1
    assert capsys.readouterr().err == "fpde: warning: rough data\nfpde: error: needs 9 TB\n"


def test_paper_prints_and_draws_the_chosen_cases(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    assert main(["paper", "ii", "IV", "--plot", str(tmp_path / "new")]) == 0
    text = capsys.readouterr().out
    assert re.findall(r"^(\w+ \d): case (\w+)", text, re.M) == [
        ("Figure 3", "II"),
        ("Table 1", "IV"),
    ]
    row = re.search(r"1\+5 +15 +11,390,625 +9.70e-12 +(\S+) +\S+ +55.78 ", text)
    assert 0 < float(row[1]) < 9.7e-12
    assert "above the published one for 1+1 at 15 modes" in " ".join(text.split())
    figures = {path.name: path.read_bytes()[1:4] for path in (tmp_path / "new").iterdir()}
    assert figures == {"figure-3.png": b"PNG", "table-1.png": b"PNG"}
