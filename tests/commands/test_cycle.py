import json

import pytest
from typer.testing import CliRunner

from promocycle.cli.app import app
from promocycle.commands.cycle import read_gain_table
from promocycle.errors import UserError

SURPRISE = "discount,10%,20%\n10%,1.0,1.9\n20%,0.9,1.0\n"
ERRATUM = ",1,2,3\n1,0,0,1\n2,1,0,1\n3,0,0,0\n"


@pytest.fixture
def gains(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "gains.csv"
        path.write_text(text, encoding=encoding)
        return path

    return write


def run(*arguments):
    return CliRunner().invoke(app, ["cycle", *map(str, arguments)], catch_exceptions=False)


def test_it_prints_the_calendar_and_its_gain_over_the_best_constant(gains):
    assert [" ".join(line.split()) for line in run(gains(SURPRISE), "--memory", 3).stdout.splitlines()] == [
        "Best calendar of discounts for a 3-day memory:",
        "Day 1 20%",
        "Days 2–4 10%",
        "Gain per day: 1.15",
        "Best constant offer: 10%, which gains 1",
        "Gain over it: 0.15 (+15.0%)",
    ]


def test_a_long_memory_makes_the_constant_offer_best(gains):
    assert "Every day       10%" in run(gains(SURPRISE), "--memory", 30).stdout


def test_the_memory_defaults_to_the_workspaces(gains, tmp_path):
    (tmp_path / "promocycle.yml").write_text("memory_days: 2")
    result = json.loads(run(gains(SURPRISE), "--workspace", tmp_path, "--json").stdout)
    assert result["sequence"] == [0.2, 0.1, 0.1]


@pytest.mark.parametrize(
    ("text", "encoding", "sequence"),
    [
        ("reference,0.2,0.1\n0.1,1.9,1.0\n0.2,1.0,0.9\n", "utf-8-sig", [0.2, 0.1, 0.1, 0.1]),
        (";0,8;0,9\n0,8;1,0;0,9\n0,9;1,9;1,0\n", "utf-16", [0.8, 0.9, 0.9, 0.9]),
        ("Gains\n\nprice\t$0.45\t$0.40\n$0.45\t1\t1.9\n$0.40\t0.9\t1\n", "utf-8", [0.4, 0.45, 0.45, 0.45]),
    ],
)
def test_the_same_table_in_other_forms(gains, text, encoding, sequence):
    result = read_gain_table(gains(text, encoding)).solve(3)
    assert (result["sequence"], result["average_gain"]) == (sequence, pytest.approx(1.15))


def test_a_small_non_monotone_table_is_solved_with_a_warning(gains):
    result = run(gains(ERRATUM), "--memory", 2, "--json")
    assert json.loads(result.stdout).items() >= {"average_gain": 0.8, "generator": None}.items()
    assert "offering 1 gains 0 under the reference 3, but 1 under 2" in result.stderr


def test_a_large_non_monotone_table_is_refused_in_its_own_terms(gains):
    with pytest.raises(UserError, match=r"under the reference 0\.2, .* pass `--offers discounts`"):
        read_gain_table(gains(SURPRISE), "prices").solve(30)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (",1,2\n1,1,x\n2,1,1\n", "row 2, column 3: 'x' is not a number"),
        (",1,2\n1,1,1\n2,1\n", "row 3, column 3"),
        (",1,2\n1,1,1\n", "a column for 2 but no row"),
        (",1,2\n1,1,1\n1,1,1\n", "two rows for 1"),
        ("reference,offer,gain\n1,1,1\n", "the header: 'offer'"),
        ("discount,10,20\n10,1,1\n20,1,1\n", "Write 15% or 0.15"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(gains, text, complaint):
    with pytest.raises(UserError, match=complaint):
        read_gain_table(gains(text))
