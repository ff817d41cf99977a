"""How figures are judged, and what --validate and --benchmark make of a known miss."""
from math import nan

import pytest

from validation.checks import KnownMiss, Study, Verdict
from validation.pages import END, run_cases

MET, NEW, KNOWN, WORSE, MENDED = Verdict.MET, Verdict.NEW_MISS, Verdict.KNOWN_MISS, Verdict.WORSE, Verdict.MENDED


@pytest.mark.parametrize("kind, bound, known, verdicts", [
    ("at_most", [5], None, {4: MET, 5: MET, 5.01: NEW, nan: NEW}),
    ("at_least", [5], None, {6: MET, 5: MET, 4.99: NEW, nan: NEW}),
    ("near", [10, 1], None, {9: MET, 11: MET, 8.9: NEW, 11.1: NEW, nan: NEW}),
    ("relative", [200, 1], None, {199: MET, 201: MET, 197: NEW, 203: NEW, nan: NEW}),
    ("at_most", [5], KnownMiss(10, 1), {5: MENDED, 6: KNOWN, 10: KNOWN, 11: KNOWN, 11.1: WORSE, nan: WORSE}),
    ("at_least", [2], KnownMiss(1, 0.25), {2: MENDED, 1.9: KNOWN, 0.75: KNOWN, 0.7: WORSE, nan: WORSE}),
    ("near", [10, 1], KnownMiss(8, 0.5), {10: MENDED, 7.5: KNOWN, 7.4: WORSE, 11.5: WORSE}),
    ("near", [10, 1], KnownMiss(12, 5), {16: KNOWN, 8.5: WORSE}),
    ("relative", [200, 1], KnownMiss(3, 0.5), {201: MENDED, 206.9: KNOWN, 207.1: WORSE, 197: WORSE}),
])
def test_verdicts(tmp_path, kind, bound, known, verdicts):
    for measured, verdict in verdicts.items():
        study = Study(tmp_path, full=False)
        getattr(study, kind)("figure", measured, *bound, known=known)
        assert study.checks[0].verdict == verdict, measured
        assert bool(study.failures()) == (verdict in (NEW, WORSE))


def test_a_statement_can_fail_and_a_note_cannot(tmp_path):
    study = Study(tmp_path, full=False)
    study.holds("true", True)
    study.holds("false", False)
    study.note("noted", "1")
    assert [check.what for check in study.failures()] == ["false"]


def test_a_mark_within_the_bound_is_refused(tmp_path):
    with pytest.raises(ValueError, match="within its bound"):
        Study(tmp_path, full=False).at_most("figure", 6, 5, known=KnownMiss(4, 3))


@pytest.mark.parametrize("marked, other, status, row, printed", [
    (10.5, 1, 0, "| marked | 10.5 **(known miss: 10 ± 1)** |  | ≤ 5 |", "Known misses:\n  first: marked: 10.5"),
    (12, 1, 1, "| marked | 12 **(worse than its known miss: 10 ± 1)** |", "new or worse:\n  first: marked: 12"),
    (10, 3, 1, "| other | 3 **(missed)** |  | ≤ 2 |", "new or worse:\n  second: other: 3"),
    (4, 1, 0, "| marked | 4 **(met, but marked as a known miss: 10 ± 1)** |", "remove their marks:\n  first: marked: 4"),
])
def test_the_exit_status_and_the_page(tmp_path, monkeypatch, capsys, marked, other, status, row, printed):
    def first(study):
        """The first case"""
        study.at_most("marked", marked, 5, known=KnownMiss(10, 1))

    def second(study):
        """The second case"""
        study.at_most("other", other, 2)

    page = tmp_path / "page.md"
    page.write_text(f"# Title\n\n{END}\n")
    monkeypatch.setattr("validation.pages.BUILD", tmp_path)
    assert run_cases("validate", {"first": first, "second": second}, ["first", "second"], page, "##") == status
    text = capsys.readouterr().out
    assert row in page.read_text() and printed in text and ("No miss is new or worse" in text) == (status == 0)
