"""Where a downloaded notebook gets its kfutils: the course's repository, at one commit."""

import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from book.tools import CourseError

BRANCH = "gh-pages"  # holds the built site, so the services open these copies and no solutions
PACKAGE = ("kfutils", "data", "pyproject.toml")


@dataclass(frozen=True)
class Origin:
    """`repository` is such as "owner/name". Without a `commit`, pip takes the newest."""

    repository: str
    commit: str = ""

    @property
    def requirement(self) -> str:
        pin = f"@{self.commit}" if self.commit else ""
        return f"kfutils @ git+https://github.com/{self.repository}{pin}"

    def launch_links(self, notebook: str) -> dict[str, str]:
        """Where to run a notebook, given by its path in the course, without installing anything."""
        name, path = self.repository, f"_sources/{notebook}"
        return {
            "Colab": f"https://colab.research.google.com/github/{name}/blob/{BRANCH}/{path}",
            "Binder": f"https://mybinder.org/v2/gh/{name}/{BRANCH}?urlpath=lab/tree/{path}",
        }


def origin_of(url: str, root: Path) -> Origin | None:
    """None if no address is configured."""
    if not url:
        return None
    found = re.fullmatch(r"https://github\.com/([\w-]+/[\w.-]+?)(?:\.git)?/?", url.strip())
    if not found:
        raise CourseError(
            f"The repository's url in _config.yml is {url!r}. Colab and Binder need the form "
            "https://github.com/OWNER/NAME. Leave it empty to go without them."
        )
    is_own = (root / ".git").exists()  # and not a folder inside some other repository
    return Origin(found[1], _git(root, "rev-parse", "--verify", "HEAD") if is_own else "")


def caveats(origin: Origin, root: Path) -> list[str]:
    """Why students may not get the kfutils that is in `root`."""
    if not origin.commit:
        return [
            "Git knows no commit of this folder, so downloaded notebooks install the repository's "
            "newest kfutils. Build from a clone to fix it for the term."
        ]
    found, start = [], f"Downloaded notebooks install the commit {origin.commit[:7]}"
    if _git(root, "status", "--porcelain", "--", *PACKAGE):
        found.append(f"{start}, which lacks your changes to kfutils. Commit them and build again.")
    if not _git(root, "branch", "--remotes", "--contains", origin.commit):
        found.append(f"{start}. Push it before you publish the site.")
    return found


def _git(root: Path, *words: str) -> str:
    try:
        done = subprocess.run(["git", *words], cwd=root, capture_output=True, errors="replace")
    except OSError:  # no git
        return ""
    return "" if done.returncode else done.stdout.strip()
