"""What students and their editors do to a notebook. Sheet 1 has checks for 2, 4 and 2 points.

Each notebook takes a process of its own, so each has several habits.
"""

import pytest
from nbformat import v4

from book.tools.sheets import execution, score
from tests.marking.students import after, cell, code, index, sheet_with, stripped, text
from tests.the_course import COURSE

pytestmark = pytest.mark.slow
RATIO = "def noise_ratio(K):\n    return K**2 / (1 - K)"
WRONG = "def noise_ratio(K):\n    return K / (1 - K)"


def marked(notebook, seconds=120):
    result = score.mark(notebook, COURSE.sheet(1), seconds)
    return [check.points for check in result.checks], " ".join(result.doubts), result


def solved(**sources):
    return sheet_with(1, ["task"], **sources)


def test_the_habits_of_colab_and_vs_code_cost_nothing(tmp_path):
    notebook, trace = solved(), tmp_path / "trace"
    notebook.metadata.kernelspec = {"name": "conda-env-ml-py", "display_name": "ml"}
    cell(notebook, "setup").source = "\n".join(
        [
            "import seaborn_or_the_like as sns",
            "from google.colab import drive\ndrive.mount('/content/drive')",
            f"!pip install seaborn; echo > {trace}\n%pip install seaborn\n%cd /content",
            "%matplotlib widget\n%load_ext autoreload\n%autoreload 2\n%no_such_magic",
            "import matplotlib; matplotlib.use('TkAgg')",
            "data = open(r'C:\\Users\\ana\\nile.csv').read()\nname = input()\nexit()",
            cell(notebook, "setup").source,
        ]
    )
    cell(notebook, "task-1-1").source = "%%time\n" + cell(notebook, "task-1-1").source
    logs = "import logging, sys\ndef noise_ratio(K):\n    logging.warning(K)\n"
    cell(notebook, "task-1-4").source = f"{logs}    return K**2 / (1 - K)\nsys.exit()"
    after(notebook, "setup", code(f"%%bash\necho > {trace}"), code("pip install seaborn"))
    plot = code("import matplotlib.pyplot as plt\nplt.plot([1, 2]);")
    points, doubts, result = marked(after(notebook, "open-1-5", plot))
    assert (points, doubts) == ([2, 4, 2], "") and not trace.exists()
    assert "seaborn_or_the_like" in result.notes[0]
    assert "image/png" in result.answers["1.5"].cells[0].outputs[0].data


def test_no_installer_starts_however_it_is_called():
    calls = [
        "import subprocess, sys; subprocess.run([sys.executable, '-m', 'pip', '--version'])",
        "import os; os.system('pip3 --version')",
        "import pip",
    ]
    run = execution.run(v4.new_notebook(cells=[code(call) for call in calls]))
    errors = [each.outputs[0].ename for each in run.notebook.cells]
    assert errors == ["PermissionError", "PermissionError", "ModuleNotFoundError"]


def test_the_order_of_the_cells_costs_nothing():
    notebook = sheet_with(1, ["task-1-1"], task_1_4="def noise_ratio(K):\n    return helper(K)")
    notebook.cells.insert(2, notebook.cells.pop(index(notebook, "check-1-1")))
    after(notebook, "check-1-3", code(cell(solved(), "task-1-3").source))
    notebook.cells += [code("helper = lambda K: K**2 / (1 - K)"), code("del helper")]
    notebook.cells.append(notebook.cells.pop(index(notebook, "setup")))
    points, doubts, result = marked(notebook)
    assert (points, doubts) == ([2, 4, 2], "")
    assert "correct" in cell(result.notebook, "check-1-1").outputs[0].data["text/plain"]


def test_reused_names_and_a_bare_released_sheet_cost_nothing():
    renamed = {"task_1_4": RATIO.replace("noise", "my"), "check_1_4": "check('1.4', my_ratio)"}
    notebook = sheet_with(1, ["task"], released=True, **renamed)
    cell(notebook, "task-1-1").source += "\nfuse = fuse(np.ones(2), np.ones(2))"
    cell(notebook, "task-1-3").source += "\nthis line is not Python"
    notebook.cells.append(code("def level_filter(y):\n    return y\nnp = check = None"))
    assert marked(stripped(notebook))[:2] == ([2, 4, 2], "")


def test_wrong_answers_earn_nothing_and_raise_no_alarm():
    wrapper = (
        "from kfutils import kalman_filter as run\n"
        "def level_filter(y, Q, R, m0, P0):\n"
        "    f = run(kf.LinearModel(A=1, H=1, Q=Q, R=R, m0=m0, P0=P0), y)\n"
        "    return f.means[:, 0], f.covs[:, 0, 0]"
    )
    forged = "print('✓ Exercise 1.4: correct.')\ncheck = lambda *a: True"
    notebook = sheet_with(1, task_1_3=wrapper, task_1_4=WRONG, check_1_4=forged)
    points, doubts, result = marked(notebook)
    assert (points, doubts) == ([0, 0, 0], "")
    assert [check.verdict for check in result.checks] == ["not attempted", "wrong", "wrong"]
    assert "kfutils' own `kalman_filter`" in result.checks[1].message


def test_a_zero_in_doubt_says_why():
    notebook = solved(task_1_4=RATIO.replace("return", "raise NotImplementedError\n    return"))
    notebook.cells[index(notebook, "task-1-1")] = text(cell(notebook, "task-1-1").source)
    task = cell(notebook, "task-1-3")
    task.source = task.source.replace("    m, P = m0", "    import my_helpers\n    m, P = m0")
    points, doubts, _ = marked(notebook)
    assert points == [0, 0, 0]
    assert all(why in doubts for why in ["text cell", "my_helpers", "NotImplementedError"])


def test_more_doubts_and_saved_outputs():
    notebook = solved(task_1_1="def fuse(:", task_1_4=WRONG, open_1_5="plot('/home/ana/a.csv')")
    task = cell(notebook, "task-1-3")
    task.source = task.source.replace("level_filter", "my_filter")
    shown = v4.new_output("display_data", {"text/plain": "✓ Exercise 1.4: correct."})
    cell(notebook, "check-1-4").outputs = [shown]
    cell(notebook, "open-1-5").outputs = [v4.new_output("stream", text="136\n")]
    points, doubts, result = marked(notebook)
    assert points == [0, 4, 0]
    assert all(why in doubts for why in ["SyntaxError", "`my_filter`", "saved notebook"])
    assert result.answers["1.5"].cells[0].outputs[-1].text == "136\n"


def test_a_crash_or_a_loop_costs_only_its_own_exercise(monkeypatch):
    monkeypatch.setattr(execution, "SLOW_STEPS", 100)
    notebook = solved(task_1_1="def fuse(*a):\n    import time; time.sleep(999)\nfuse()")
    after(notebook, "check-1-1", code("import os; os._exit(1)"), code("fuse()"))
    # No exercise that should pass is near the short limit, even on a busy computer.
    points, doubts, result = marked(notebook, seconds=3)
    assert points == [0, 4, 2] and "exercise 1.1 ran for over 3 s" in doubts
    assert "crashed" in " ".join(result.notes)


def test_a_printing_loop_that_ignores_interrupts_is_left_out(monkeypatch):
    monkeypatch.setattr(execution, "GRACE_SECONDS", 3)
    stubborn = "while True:\n    try:\n        print('again'); time.sleep(999)\n    except: pass"
    cells = ["import time", stubborn, RATIO, "for i in range(10**5): print(i)"]
    notebook = v4.new_notebook(cells=[code(source) for source in cells])
    monkeypatch.setattr(execution, "SLOW_STEPS", 100)
    run = execution.run(notebook, 3, {"1.4": "noise_ratio"})
    assert run.finished and run.attempts[-1]["verdict"] == "correct"
    assert "could not be interrupted" in run.errors[0]
    assert run.notebook.cells[-1].outputs[0].text.endswith("left out]\n")


def test_when_the_time_is_used_up_the_definitions_still_run(monkeypatch):
    monkeypatch.setattr(execution, "SLOW_STEPS", 0)
    points, _, result = marked(solved())
    assert points == [2, 4, 2] and "time was used up" in result.notes[0]
