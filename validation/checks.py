"""What a validation case is given, and what it gives back."""
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional


@dataclass
class Check:
    what: str
    measured: str
    reference: str
    bound: str
    passed: bool


@dataclass
class Study:
    """With `full`, a case runs at its real size; else coarsely enough for the tests."""
    work: Path
    full: bool
    checks: list[Check] = field(default_factory=list)
    picture: Optional[Path] = None

    def relative(self, what: str, measured: float, reference: float, percent: float) -> None:
        error = 100 * (measured / reference - 1)
        self.checks.append(Check(what, f"{measured:.4g} ({error:+.2f} %)", f"{reference:.4g}", f"{percent:g} %",
                                 abs(error) <= percent))

    def near(self, what: str, measured: float, reference: float, tolerance: float) -> None:
        self.checks.append(Check(what, f"{measured:.4g}", f"{reference:.4g}", f"±{tolerance:g}",
                                 abs(measured - reference) <= tolerance))

    def at_most(self, what: str, measured: float, limit: float, reference: str = "") -> None:
        self.checks.append(Check(what, f"{measured:.3g}", reference, f"≤ {limit:g}", measured <= limit))

    def at_least(self, what: str, measured: float, limit: float, reference: str = "") -> None:
        self.checks.append(Check(what, f"{measured:.3g}", reference, f"≥ {limit:g}", measured >= limit))

    def holds(self, what: str, truth: bool) -> None:
        self.checks.append(Check(what, "yes" if truth else "no", "", "yes", bool(truth)))

    def note(self, what: str, measured: str, reference: str = "") -> None:
        """A figure that is reported, and has no bound."""
        self.checks.append(Check(what, measured, reference, "", True))

    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    def table(self) -> str:
        rows = [f"| {c.what} | {c.measured}{'' if c.passed else ' **(missed)**'} | {c.reference} | {c.bound} |"
                for c in self.checks]
        return "\n".join(["| figure | measured | reference | bound |", "|---|---|---|---|", *rows])
