"""Each kind of field file gives the right value, or a message that names the remedy."""

import json
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest

from fpde._cli import main

CURVES = Path(__file__).parents[1] / "data" / "curves"
TRUTH = {"velocity": 2, "coefficient": 4, "amplitude": 500}
DATED = '--injected-at "2024-06-03 09:30"'


@pytest.fixture
def run(capsys):
    """The JSON record, or None for a refusal; and stderr. Later options replace earlier ones."""

    def command(name, options=""):
        usual = "--distance 100 --injection pulse --model classical --json "
        status = main(["fit", str(CURVES / name), *shlex.split(usual + options)])
        out, err = capsys.readouterr()
        assert status == (not out)
        return json.loads(out) if out else None, err

    return command


@pytest.mark.parametrize(
    ("name", "options", "rows", "note"),
    [
        ("clean.csv", "", 21, ""),
        ("tab_empty_cell.tsv", "--columns 1 2", 19, "2 rows with no reading (lines 4, 18)"),
        ("logger_record_number.csv", "--injected-at 09:30 --columns 2 3", 21, "20 to 100 min"),
        ("sample_number_as_time.csv", "--injected-at 09:30", 21, "time from column 3"),
        ("stations_stacked.csv", "--where station=S1", 21, "21 rows that --where excludes"),
        ("clock_hhmm.csv", "--injected-at 09:30", 21, "20 to 100 min"),
        ("excel_serial_dates.csv", DATED, 21, "to 100 min"),
        ("date_time.csv", DATED, 21, "20 to 100 min"),
        ("elapsed_hms.csv", "", 21, "20 to 100 min"),
        ("workbook.xlsx", "", 21, ""),
        ("units_row.csv", "", 21, ""),
        ("comment_with_comma.csv", "", 21, "1 row of text (line 10)"),
        ("below_detection.csv", "", 21, "2 rows as below detection (lines 3, 21)"),
        ("missing_code.csv", "", 19, "2 rows with the missing-value code -999.9 (lines 3, 21)"),
        ("swapped_with_replicate.csv", "", 22, ""),
    ],
)
def test_a_classical_pulse_however_it_was_saved(run, name, options, rows, note):
    record, err = run(name, options)
    assert record["parameters"] == pytest.approx(TRUTH, rel=1e-3)
    assert (record["rows_used"], record["warnings"]) == (rows, [])
    assert note in err


@pytest.mark.parametrize(
    ("name", "options", "remedies"),
    [
        ("tab_empty_cell.tsv", "", ["--columns 1 2"]),
        ("logger_record_number.csv", "", ["could be column 2 (", "--columns 2 3", "--injected-at"]),
        ("sample_number_as_time.csv", "", ["--injected-at"]),
        ("stations_stacked.csv", "", ["'S1', 'S2'", "--where station=S1"]),
        ("clock_hhmm.csv", "", ["clock times", "--injected-at"]),
        ("excel_serial_dates.csv", "", ["dates", "--injected-at"]),
        ("date_time.csv", "", ["--injected-at"]),
        ("washout.csv", "--injection step", ["the curve falls", "--injection washout"]),
    ],
)
def test_without_its_option_a_file_is_refused(run, name, options, remedies):
    record, err = run(name, options)
    assert record is None
    assert all(remedy in err for remedy in remedies)


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        (
            "background.csv",
            "--model space --background 0",
            ["background of about 1,", "--background"],
        ),
        ("finite_injection.csv", "", ["lasted about 80", "--duration"]),
        ("finite_injection.csv", "--injection step", ["lasted about 80", "--duration"]),
        (
            "long_tail.csv",
            "--model mobile-immobile --weights equal --background 0",
            ["misses the tail", "--weights"],
        ),
    ],
)
def test_the_residuals_name_the_missing_option(run, name, options, advice):
    record, err = run(name, options)
    assert all(words in record["warnings"][0] and words in err for words in advice)
    assert "streaks" in record["warnings"][1]
    assert max(record["error_widening"].values()) > 1.5


@pytest.mark.parametrize("background", ["1", "fit"])
def test_a_background(run, background):
    record, _ = run("background.csv", f"--model space --background {background}")
    found = record["parameters"] | record["fixed"]
    del found["skewness"]
    assert found == pytest.approx({"order": 2, "background": 1, **TRUTH}, rel=1e-3)
    assert ("background" in record["parameters"]) == (background == "fit")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("finite_injection.csv", "--injection step --duration 80"),
        ("washout.csv", "--injection washout"),
    ],
)
def test_other_injections(run, name, options):
    record, _ = run(name, options)
    assert record["parameters"] == pytest.approx(TRUTH | {"amplitude": 1}, rel=1e-3)
    assert record["warnings"] == []


def test_relative_weights_find_the_order_of_a_long_tail(run):
    record, err = run("long_tail.csv", "--model mobile-immobile --weights relative --background 0")
    assert record["parameters"]["order"] == pytest.approx(0.35, abs=0.03)
    assert record["floor"] > 0
    assert "misses the tail" not in err


def test_held_parameters_and_another_unit_of_time(run):
    record, _ = run("elapsed_hms.csv", "--time-unit h --hold velocity=120 --hold amplitude=500")
    assert record["parameters"] == pytest.approx({"coefficient": 240}, rel=1e-3)
    assert (record["fixed"], record["time_unit"]) == ({"velocity": 120, "amplitude": 500}, "h")


def test_the_released_keys_keep_their_meaning(run):
    record, _ = run("comment_with_comma.csv", "--model space --skewness -1")
    released = {
        "model": "space",
        "injection": "pulse",
        "distance": 100,
        "fixed": {"skewness": -1},
        "rows_used": 21,
        "rows_left_out": {"of text": 1},
    }
    assert {key: record[key] for key in released} == released
    names = ["order", "velocity", "coefficient", "amplitude"]
    assert list(record["parameters"]) == list(record["standard_errors"]) == names
    assert record["rms"] == pytest.approx(3e-4, rel=0.05)  # of rounding to three decimals
    assert isinstance(record["warnings"], list)


@pytest.mark.slow
def test_all_models_are_ranked_in_one_table_and_one_plot(run, tmp_path):
    image = tmp_path / "all.svg"
    record, _ = run(
        "long_tail.csv", f"--model all --weights relative --background 0 --plot '{image}'"
    )
    scores = {entry["model"]: entry["score"] for entry in record["ranking"]}
    assert list(scores.values()) == sorted(scores.values())
    assert record["indistinguishable"] == ["mobile-immobile", "tempered"] == list(scores)[:2]
    assert record["parameters"] == record["ranking"][0]["parameters"]
    assert "cannot tell" in record["verdict"]
    assert scores["classical"] > 50
    assert len(scores) == 7
    assert all(name in image.read_text() for name in scores)


def test_a_file_s_text_stays_text(run, tmp_path):
    names = [r"$\bad{$ <b>&", '"}], \\n \x1b[31m </svg><script>']
    rows = (CURVES / "clean.csv").read_text().replace(",", "\t").splitlines()[1:]
    file, image = tmp_path / "$x^$.tsv", tmp_path / "odd.svg"
    quoted = ['"' + name.replace('"', '""') + '"' for name in names]
    file.write_text("\n".join(["\t".join(quoted), *rows]))
    record, err = run(file, f"--plot '{image}'")
    assert record["columns"] == names
    assert "\x1b" not in err + image.read_text()
    drawing = ElementTree.parse(image)
    assert not [node for node in drawing.iter() if node.tag.endswith(("}script", "}b"))]
