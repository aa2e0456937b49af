"""Mark a class: whose each hand-in is, the marker's page, and what goes back to the platform."""

from pathlib import Path

from book.tools import ROOT

MARKS = ROOT / "marks"
TEMPLATES = Path(__file__).with_name("templates")
