"""Run one of the course's commands, and install what it needs. Try: python course.py serve"""

import os
import subprocess
import sys

# This file sticks to old syntax, so that an old Python gets as far as the message about it.
PYTHON: tuple = (3, 15)  # An error here? That is Python 2: use python3.


def check_python() -> None:
    if sys.version_info[:2] != PYTHON:
        sys.exit(
            "The course needs Python {0}.{1}, and this is {2}.{3}.\n"
            "Install it from python.org and run, for example: "
            "python{0}.{1} course.py serve".format(*PYTHON, *sys.version_info[:2])
        )


def main() -> int:
    check_python()
    from book.tools import ROOT, CourseError, commands, install, wait_for

    # Parsed here too, so that help and typing errors need no download.
    function, parts, arguments = commands.parse(sys.argv[1:])
    try:
        if function == "install.install":
            install.install(**arguments)
            return 0
        install.provide(parts)
    except (CourseError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("\nThe installation was interrupted. Run the same command again to finish it.")
    words = [str(install.PYTHON), "-P", "-m", "book.tools", *sys.argv[1:]]
    path = str(install.PYTHON.parent) + os.pathsep + os.environ.get("PATH", "")
    environment = dict(os.environ, PATH=path, PYTHONPATH=str(ROOT), PYTHONUTF8="1")
    if os.name != "nt":
        os.execve(install.PYTHON, words, environment)
    return wait_for(subprocess.Popen(words, env=environment))


if __name__ == "__main__":
    sys.exit(main())
