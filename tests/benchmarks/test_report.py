import pytest

from benchmarks.report import publish, rounded, table


def test_numbers_are_rounded_to_significant_digits_without_an_exponent():
    assert [rounded(x) for x in (1249, 9.96, 0.03412, -5, 0)] == ["1,200", "10", "0.034", "-5.0", "0"]


def test_a_bar_in_a_cell_does_not_split_it():
    assert table(["f", "n"], [["|x|", 3]]) == "| f | n |\n| --- | ---: |\n| \\|x\\| | 3 |"


def test_publishing_replaces_one_section_and_keeps_the_rest(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- begin a -->\nold\n<!-- end a -->\nafter\n")
    publish(page, "a", "first", "command")
    publish(page, "a", "second", "command")
    lines = page.read_text().splitlines()
    assert lines.pop(4).startswith("Measured by `command` on ")
    assert lines == ["before", "<!-- begin a -->", "second", "", "<!-- end a -->", "after"]


def test_page_without_the_section_is_left_alone(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!-- begin a -->\nkept\n")
    with pytest.raises(ValueError, match="lacks the lines"):
        publish(page, "a", "new", "command")
    assert page.read_text() == "<!-- begin a -->\nkept\n"
