"""Runs cases, and writes what they find into a page of the documentation."""
import argparse
import inspect
import re
import shutil
from pathlib import Path
from typing import Callable, Mapping, Optional, Sequence

from PIL import Image

from .checks import Study, Verdict
from .runs import BUILD

Cases = Mapping[str, Callable[[Study], Optional[str]]]

END = "<!-- end of cases -->"


def replace_section(page: Path, order: list[str], name: str, text: str) -> None:
    """The page's own text before the first case and after the last stays as it is."""
    body, _, tail = page.read_text().partition(END)
    head, *pieces = re.split(r"<!-- case (\w+) -->\n", body)
    sections = dict(zip(pieces[0::2], pieces[1::2])) | {name: text}
    page.write_text(head + "".join(f"<!-- case {key} -->\n{sections[key].strip()}\n\n" for key in order
                                   if key in sections) + END + tail)


def overview(studies: Mapping[str, Study]) -> str:
    """Every figure that has a mark, with the failures last."""
    lines = []
    for heading, verdicts in (("Known misses", [Verdict.KNOWN_MISS]),
                              ("Known misses that are met now; if that lasts, remove their marks", [Verdict.MENDED]),
                              ("Misses that are new or worse", [Verdict.NEW_MISS, Verdict.WORSE])):
        found = [f"  {name}: {check.what}: {check.marked().replace('**', '')}; the bound is {check.bound}"
                 for name, study in studies.items() for check in study.having(*verdicts)]
        if found:
            lines += [f"{heading}:", *found]
    if not any(study.failures() for study in studies.values()):
        lines.append("No miss is new or worse.")
    return "\n".join(lines)


def command_line(command: str, cases: Cases) -> argparse.ArgumentParser:
    def case(name: str) -> str:
        if name not in cases:
            raise argparse.ArgumentTypeError(f"no case {name}; there are: {', '.join(cases)}")
        return name

    parser = argparse.ArgumentParser(prog=f"./run --{command}")
    parser.add_argument("names", nargs="*", metavar="NAME", type=case, help=", ".join(cases))
    return parser


def run_cases(command: str, cases: Cases, names: Sequence[str], page: Path, heading: str) -> int:
    """A case's docstring is its title and description. Returns the exit status: 1 if a miss is new or worse."""
    studies: dict[str, Study] = {}
    for name in names:
        study = studies[name] = Study(BUILD / command / name, full=True)
        shutil.rmtree(study.work, ignore_errors=True)
        raw_figures = cases[name](study)
        title, _, description = str(inspect.getdoc(cases[name])).partition("\n\n")
        parts = [f"{heading} {title} (`{name}`)", description, "", raw_figures, study.table()]
        if study.picture:
            Image.open(study.picture).convert("RGB").quantize(128).save(page.parent / f"images/{name}.png", optimize=True)
            parts[2] = f"![{title}](images/{name}.png)"
        text = "\n\n".join(part for part in parts if part)
        print(text, end="\n\n", flush=True)
        replace_section(page, list(cases), name, text)
    print(overview(studies))
    return 1 if any(study.failures() for study in studies.values()) else 0
