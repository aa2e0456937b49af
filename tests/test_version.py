"""Two installations of one version have the same interface and the same checks."""

import json

import kfutils
from book.tools import ROOT
from book.tools.content import references
from book.tools.content.files import fingerprint
from tests import interface

# Add a row for each new version, and never change one.
VERSIONS = {
    "1.0.0": "535bbef557b87fe7",
    "1.1.0": "710c547b4b7df8c7",
}


def test_the_version_is_raised_when_the_interface_or_a_check_changes():
    released = json.loads(interface.RECORD.read_text("utf-8"))
    calls = {key: value for key, value in released.items() if key.startswith("kfutils")}
    sources = (path.read_text("utf-8") for path in sorted(ROOT.glob("kfutils/exercises/*.py")))
    checks = [references.in_python(source, lambda _: "").split() for source in sources]
    now = fingerprint(calls, checks)
    assert list(VERSIONS.items())[-1] == (kfutils.__version__, now), (
        f"Raise kfutils.__version__, and add it to VERSIONS with {now!r}."
    )
