"""Recognise what `kfutils.plots` stored in a notebook."""

from nbformat import NotebookNode

PLOTLY = "application/vnd.plotly.v1+json"


def note(output: NotebookNode, key: str) -> str:
    return output.get("metadata", {}).get("kfutils", {}).get(key, "")


def alt_text(output: NotebookNode) -> str:
    return output.get("metadata", {}).get("image/png", {}).get("alt", "")
