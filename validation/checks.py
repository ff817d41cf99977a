"""What a validation case is given, and what it gives back."""
from dataclasses import dataclass, field
from enum import Enum
from math import inf
from pathlib import Path
from typing import Optional


@dataclass(frozen=True)
class KnownMiss:
    """The recorded figure of a check that misses its bound, and how much worse an unchanged program may make it.

    Both are in the unit of the bound: for a relative check, in percent of the reference.
    """
    figure: float
    noise: float


class Verdict(Enum):
    """The values are the marks in a table."""
    MET = ""
    NEW_MISS = "missed"
    KNOWN_MISS = "known miss: {}"
    WORSE = "worse than its known miss: {}"
    MENDED = "met, but marked as a known miss: {}"


def judge(value: float, low: float, high: float, known: Optional[KnownMiss]) -> Verdict:
    """A known miss excuses only its own side of the bound, and nothing excuses NaN."""
    if known and low <= known.figure <= high:
        raise ValueError(f"{known.figure:g} is marked as a known miss, but is within its bound")
    if low <= value <= high:
        return Verdict.MENDED if known else Verdict.MET
    if not known:
        return Verdict.NEW_MISS
    excused = high < value <= known.figure + known.noise if known.figure > high else known.figure - known.noise <= value < low
    return Verdict.KNOWN_MISS if excused else Verdict.WORSE


@dataclass
class Check:
    what: str
    measured: str
    reference: str
    bound: str
    verdict: Verdict = Verdict.MET
    known: Optional[KnownMiss] = None

    def marked(self) -> str:
        """The measured figure, with its mark if it has one."""
        mark = self.verdict.value.format(f"{self.known.figure:g} ± {self.known.noise:g}" if self.known else "")
        return f"{self.measured} **({mark})**" if mark else self.measured


@dataclass
class Study:
    """With `full`, a case runs at its real size; else coarsely enough for the tests."""
    work: Path
    full: bool
    checks: list[Check] = field(default_factory=list)
    picture: Optional[Path] = None

    def relative(self, what: str, measured: float, reference: float, percent: float, known: Optional[KnownMiss] = None) -> None:
        error = 100 * (measured / reference - 1)
        self.checks.append(Check(what, f"{measured:.4g} ({error:+.2f} %)", f"{reference:.4g}", f"{percent:.3g} %",
                                 judge(error, -percent, percent, known), known))

    def near(self, what: str, measured: float, reference: float, tolerance: float, known: Optional[KnownMiss] = None) -> None:
        self.checks.append(Check(what, f"{measured:.4g}", f"{reference:.4g}", f"±{tolerance:.3g}",
                                 judge(measured, reference - tolerance, reference + tolerance, known), known))

    def at_most(self, what: str, measured: float, limit: float, reference: str = "", known: Optional[KnownMiss] = None) -> None:
        self.checks.append(Check(what, f"{measured:.3g}", reference, f"≤ {limit:.4g}",
                                 judge(measured, -inf, limit, known), known))

    def at_least(self, what: str, measured: float, limit: float, reference: str = "", known: Optional[KnownMiss] = None) -> None:
        self.checks.append(Check(what, f"{measured:.3g}", reference, f"≥ {limit:.4g}",
                                 judge(measured, limit, inf, known), known))

    def between(self, what: str, measured: float, low: float, high: float, reference: str = "",
                known: Optional[KnownMiss] = None) -> None:
        self.checks.append(Check(what, f"{measured:.4g}", reference, f"{low:.4g} to {high:.4g}",
                                 judge(measured, low, high, known), known))

    def holds(self, what: str, truth: bool) -> None:
        self.checks.append(Check(what, "yes" if truth else "no", "", "yes", Verdict.MET if truth else Verdict.NEW_MISS))

    def note(self, what: str, measured: str, reference: str = "") -> None:
        """A figure that is reported, and has no bound."""
        self.checks.append(Check(what, measured, reference, ""))

    def having(self, *verdicts: Verdict) -> list[Check]:
        return [check for check in self.checks if check.verdict in verdicts]

    def failures(self) -> list[Check]:
        return self.having(Verdict.NEW_MISS, Verdict.WORSE)

    def table(self) -> str:
        rows = [f"| {c.what} | {c.marked()} | {c.reference} | {c.bound} |" for c in self.checks]
        return "\n".join(["| figure | measured | reference | bound |", "|---|---|---|---|", *rows])
