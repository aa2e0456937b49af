"""The commands of course.py: their options, and the parts that each needs installed."""

import argparse
from pathlib import Path
from typing import Any

from book.tools.install import PARTS


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="python course.py")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: str, summary: str, *parts: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(function=function, parts=list(parts))
        return sub

    serve = command("serve", "site.serve.serve", "build the book and serve it on this computer")
    serve.add_argument("--port", type=int, default=8000, help="default: 8000")
    serve.add_argument("--no-browser", action="store_true", help="do not open a browser")
    serve.add_argument("--watch", action="store_true", help="serve a preview that follows edits")
    command("build", "site.building.build", "write the site to _build/html")
    summary = "open JupyterLab; further options go to JupyterLab"
    lab = command("lab", "commands.lab.lab", summary, "lab", "numba", "torch")
    lab.add_argument("--no-torch", action="store_true", help="do not install PyTorch")
    lab.set_defaults(options=[])
    run = command("run", "commands.run.run", "execute notebooks and store their outputs", "numba")
    run.add_argument("paths", nargs="*", type=Path, metavar="NOTEBOOK", help="default: all")
    summary = "number the equations in reading order, and update every reference to them"
    renumber = command("renumber", "commands.renumber.renumber", summary)
    renumber.add_argument("--dry-run", action="store_true", help="only say what would change")
    summary = "record the sheets as released, so that copies of them still mark after later changes"
    record = command("record", "commands.renumber.record", summary)
    record.add_argument("--anyway", action="store_true", help="accept other exercises or points")
    summary = "run the checks; further options go to pytest"
    test = command("test", "commands.testing.test", summary, *PARTS)
    extent = test.add_mutually_exclusive_group()
    extent.add_argument("--quick", action="store_true", help="a selection of under two minutes")
    extent.add_argument(
        "--full", action="store_true", help="also every page, the PDF and runs in clones"
    )
    test.add_argument("--no-torch", action="store_true", help="leave out what needs PyTorch")
    test.set_defaults(options=[])
    summary = "time kfutils beside other libraries; takes a few minutes"
    command("bench", "commands.bench.bench", summary, "numba", "peers")
    summary = "write the slides (needs a browser) and the book (needs TeX) as PDFs to _build"
    pdf = command("pdf", "site.pdf.print_all", summary, "browser")
    pdf.add_argument("--only", choices=["slides", "book"], help="default: both")
    hand_in = command(
        "handin", "sheets.handin.hand_in", "make the notebook and the PDF to hand in", "browser"
    )
    hand_in.add_argument("sheet", metavar="SHEET", help="its number, or your notebook's path")
    hand_in.add_argument(
        "names", nargs="+", metavar="LASTNAME", help='of each member; best as "FULL NAME:NUMBER"'
    )
    grade = command(
        "grade", "marking.grading.grade", "mark hand-ins; this runs their code", "browser"
    )
    grade.add_argument("source", type=Path, metavar="FOLDER", help="a folder, zip or notebook")
    grade.add_argument("--output", type=Path, help="a new or begun folder; default: in marks/")
    grade.add_argument("--timeout", type=int, default=60, help="seconds for a step; default: 60")
    grade.add_argument(
        "--gradebook",
        dest="grades",
        type=Path,
        metavar="CSV",
        help="Moodle's grading worksheet or Canvas's gradebook, to be filled in",
    )
    grade.add_argument("--assignment", default="", metavar="TITLE", help="its column in Canvas")
    grade.add_argument("--sheet", type=int, help="the one that was set; default: the most frequent")
    grade.add_argument("--jobs", type=int, help="notebooks at a time; default: one for each core")
    mark = command("mark", "marking.server.mark", "mark the written answers on a page", "browser")
    mark.add_argument("folder", nargs="?", type=Path, help="made by grade; default: the latest")
    mark.add_argument("--port", type=int, default=0, help="default: any free one")
    mark.add_argument("--no-browser", action="store_true", help="do not open a browser")
    install = command("install", "install.install", "install parts of the course in advance")
    install.add_argument(
        "names", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default: all"
    )
    install.add_argument("--gpu", action="store_true", help="PyTorch with its GPU libraries")
    return top


def parse(words: list[str]) -> tuple[str, list[str], dict[str, Any]]:
    """The function to call, the parts that it needs beside the book's, and its arguments."""
    top = parser()
    known, further = top.parse_known_args(words or ["--help"])
    arguments = vars(known)
    if "options" in arguments:
        arguments["options"] = further
    elif further:
        top.error(f"unrecognized arguments: {' '.join(further)}")
    parts = arguments.pop("parts")
    if arguments.get("no_torch"):
        parts = [part for part in parts if part != "torch"]
    return arguments.pop("function"), parts, arguments
