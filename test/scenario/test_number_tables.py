"""A typed table of numbers is read as it was meant, or with a warning, or it is refused.

A | stands for a line break.
"""

import pytest
from small_team import refusal

from moma_ros.scenario.number_table import read_numbers

COSTS = [[9, 1, 8], [2, 7, 9]]
BODY = "scout,9,1,8|hauler,2,7,9"
PAIRS = [[5, 6], [7, 8]]


@pytest.fixture
def read(tmp_path):
    def numbers_and_report(text):
        (tmp_path / "n.csv").write_text(text.replace("|", "\n") + "\n")
        reports = []
        return read_numbers(tmp_path / "n.csv", reports), reports[0]

    return numbers_and_report


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        (BODY, COSTS),
        (f",1,2,3|{BODY}", COSTS),
        (f",2030,2031,2032|{BODY}", COSTS),
        (f"robot,#1,#2,#3|{BODY}", COSTS),
        (f"robot,08:00,09:00,10:00|{BODY}", COSTS),
        (f"Exported,today|Costs|robot,dock,door,gate|{BODY}", COSTS),
        ("1,2,3|4,5,6", [[1, 2, 3], [4, 5, 6]]),
        ("a,1,2|b,7,5", [[1, 2], [7, 5]]),
        ("site_1,1,2|site_2,7,5", [[1, 2], [7, 5]]),
        ("item_cost,item_mass|1,2|2,5", [[1, 2], [2, 5]]),
        ("range (m)|4,5|5", [4.5, 5]),
        ("range|4,05|4,7", [4.05, 4.7]),
        ("Points|5, 6|7, 8", PAIRS),
        ("label,x,y|,m,m|a,5,6|b,7,8", PAIRS),
        ("label,x,y|unit,[m],[m]|a,5,6|b,7,8", PAIRS),
        ("y (m),x (m)|6,5|8,7", PAIRS),
        ("# x,y|5,6|# measured in 2031|7,8", PAIRS),
        ("#1,5,6|#2,7,8", PAIRS),
        ('x,y,note|5,6,"two|lines"|7,8', PAIRS),
        ("x,y,note|5,6|7,8,far", PAIRS),
        ("time,w|2031-03-04T00:00:00.000Z,5|2031-03-04T01:00:00.000Z,7", [5, 7]),
        ("time;w|04.03.2031 00:00;0,5|04.03.2031 01:00;0,7", [0.5, 0.7]),
        ("date,time,w|3/4/31,1:00 PM,5|3/4/31,2:00 PM,7", [5, 7]),
        ("4 Mar 2031,5|5 Mar 2031,7", [5, 7]),
        ("00:00-01:00,5|01:00-02:00,7", [5, 7]),
        ("a,0.33|b,0.33|c,0.33|Sum,1.00", [0.33] * 3),
        ("a,5|b,6|Average:,5.5", [5, 6]),
        ("Total (kg),11|a,5|b,6", [5, 6]),
        ("a,1|b,2|Subtotal,3|c,5|d,7|Subtotal,12|Grand total,15", [1, 2, 5, 7]),
        ("b,2|max,5|Total,7", [2, 5]),
        ("min,5,6|max,7,8", PAIRS),
        ("min,max|5,6|7,8", PAIRS),
    ],
)
def test_a_clear_meaning_is_read_with_no_warning(read, text, numbers):
    found, report = read(text)
    assert found == numbers
    assert report.warnings == []


@pytest.mark.parametrize(
    ("text", "numbers", "words"),
    [
        (f"robot,0,1,2|{BODY}", COSTS, "n.csv:1: 'robot,0,1,2' is read as the headings"),
        (f",Task,,|robot,1,2,3|{BODY}", COSTS, "n.csv:2: 'robot,1,2,3' is read as the headings"),
        (f"region,2030,2031,2032|{BODY}", COSTS, "is read as the headings"),
        ("2030,2031|5,6|7,8", PAIRS, "is read as the headings"),
        (f"robot,1st,2nd,3rd|{BODY}", COSTS, "is read as the headings"),
        (f"Roboter,1,2,3|{BODY}", [[1, 2, 3], *COSTS], "'Roboter,1,2,3' is read as data"),
        (f"robot,0.5,3,2|{BODY}", [[0.5, 3, 2], *COSTS], "is read as data"),
        ("0,1,2|9,1,8|2,7,9", [[0, 1, 2], *COSTS], "'0,1,2' is read as data"),
        ("0|1.5|2.5", [0, 1.5, 2.5], "'0' is read as data"),
        ("range in m|-4,5|4,7", [-4.5, 4.7], "n.csv:2: '-4,5' is read as one number"),
        ("Dock positions|5,6|7,8", PAIRS, "'5,6' is read as two numbers"),
        ("5,06|7,8", PAIRS, "'5,06' is read as two numbers"),
        ("dock,door|a,5,6|b,7,8", PAIRS, "the labels are taken to have no heading"),
        ("dock,,|a,5,6|b,7,8", PAIRS, "line 1 ('dock,,') is left out"),
        ("w|five|5|7", [5, 7], "n.csv:2: 'five' is read as a second row of headings"),
        ("w|-|5|7", [5, 7], "line 2 ('-') is left out"),
        ("x,y|5,6|,|7,8", PAIRS, "line 3 (',') is left out as an empty row"),
        ("w|5||7", [5, 7], "line 3 is left out as an empty row"),
        ('w|5|7|""', [5, 7], "line 4 ('\"\"') is left out as an empty row"),
        ("x,y,z|5,6|7,8", PAIRS, "column 3 ('z') is left out as an empty column"),
        ("5,,6|7,,8", PAIRS, "column 2 is left out as an empty column"),
        ("Dock positions|9 1 8|2 7 9", COSTS, "line 1 ('Dock positions') is left out as a title"),
        ("x,y|9.0,1,8|2,7,9", COSTS, "line 1 ('x,y') is left out as a title"),
        ("a 5 6|# 3 4|b 7 8", PAIRS, "line 2 ('# 3 4') is left out as a comment"),
        (",robot,1,2|,scout,5,6|,hauler,7,8", PAIRS, "is read as the headings"),
        ("5,6|#3,4|7,8", PAIRS, "line 2 ('#3,4') is left out as a comment"),
        ("a,5|# b,6|c,7", [5, 7], "line 2 ('# b,6') is left out as a comment"),
        ("id,x,y|1,5,6|2,7,8", PAIRS, "column 1 ('id') is left out as an index"),
        ("#,x,y|1,5,6|2,7,8", PAIRS, "column 1 ('#') is left out as an index"),
        (",x,y|10,5,6|20,7,8", PAIRS, "column 1 is left out as an index"),
        ("id,w|5,6|7,8", PAIRS, "the column 'id' is read as data"),
        ("hour,w|5,6|7,8", PAIRS, "the column 'hour' is read as data"),
        ("1,5|2,7|3,2", [[1, 5], [2, 7], [3, 2]], "column 1 counts the rows"),
        ("robot,lap,w|a,1:30,5|b,2:10,7", [5, 7], "column 2 ('lap') is left out"),
        ("w,ok|5,yes|7,no", [5, 7], "column 2 ('ok') is left out"),
        ("5 kg|700 g", [5, 700], "column 2 is left out"),
        ("a,b,Total|5,6,11|7,8,15", PAIRS, "column 3 ('Total') is left out as the total"),
        ("a,b,Mean|5,6,5.5|7,8,7.5", PAIRS, "column 3 ('Mean') is left out as the mean"),
        ("a,b,Sum|9,1,8|2,7,9", COSTS, "the column 'Sum' is not the total"),
        ("a,5|b,7|Mean,6|Max,7", [5, 7], "line 4 ('Max,7') is left out as the maximum"),
        ("a,5|b,7|Total cost,12", [5, 7], "line 3 ('Total cost,12') is left out"),
        ("a,5|b,7|max,7", [5, 7, 7], "the row 'max' may be the maximum"),
        ("total,10|reserve,2", [10, 2], "the row 'total' is not the total"),
        ("a,5|b,7|Mean,70", [5, 7, 70], "the row 'Mean' is not the mean"),
        ("a,5|b,7|,12", [5, 7, 12], "n.csv:3: this row is the sum of those above"),
    ],
)
def test_a_guess_comes_with_a_warning(read, text, numbers, words):
    found, report = read(text)
    assert found == numbers
    [warning] = report.warnings
    assert words in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("label,x,y|dock|a,5,6", "n.csv:2: column 2: the cell is empty"),
        ("label,w|a,|b,5|c,7", "n.csv:2: column 2: the cell is empty"),
        ("label,x,y|dock,-,-|a,5,6", "n.csv:2: column 2: '-' is not a number"),
        ("label,x,y|dock,tbd,tbd|a,5,6", "n.csv:2: column 2: 'tbd' is not a number"),
        ("w|n/a|5|7", "n.csv:2: column 1: 'n/a' is not a number"),
        ("u,v,w|5 kg,9,4", "n.csv:2: column 1: '5 kg' is not a number"),
        ('x,y|5,"|7,8', "n.csv:2: column 2: a quotation mark is not closed"),
        ("time,w|00:00,|01:00,5", "n.csv:2: column 2: the cell is empty"),
        ("time,w|00:00,about 3|01:00,5", "n.csv:2: column 2: 'about 3' is not a number"),
        (",1,2|3,4,5", "n.csv:1: column 1: the cell is empty"),
        ("x,y|1,5,2,5|3,5,4,5", "n.csv:2: 4 cells, but line 1 has 2"),
        ("label,w|a,1,5|b,2,5", "n.csv:2: 3 cells, but line 1 has 2"),
        ("range|1,234|2,345", "n.csv:2: column 1: '1,234' is not a number"),
        ("a,5|b,7|Total,70", "n.csv:3: column 1: the row 'Total' is not the total"),
        ('w,note|5,"far|6,near|7,far', "n.csv:2: column 2: a quotation mark is not closed"),
        ("label,w|a,$5|b,$6", "n.csv:2: column 2: '$5' is not a number"),
        ("w|5|01.05.2031|7", "n.csv:3: column 1: '01.05.2031' is not a number"),
    ],
)
def test_a_refusal_names_the_cell(read, text, words):
    assert words in refusal(read, text)


def test_a_markdown_table_is_read(tmp_path):
    (tmp_path / "n.txt").write_text(
        "| site | x | y |\n|---|--:|---:|\n| a | 5 | 6 |\n| b | 7 | 8 |\n"
    )
    reports = []
    assert read_numbers(tmp_path / "n.txt", reports) == PAIRS
    assert reports[0].warnings == []


def test_a_cell_that_is_too_long_does_not_end_the_table(read):
    assert "n.csv:2: not CSV" in refusal(read, f"5,a|6,{'b' * 200_000}|7,c")


def test_a_long_list_of_warnings_is_cut_short(read):
    _, report = read("5,6|" + "#1,2|" * 100 + "7,8")
    assert len(report.left_out) == 100
    assert "92 more warnings" in report.warnings[-1]
