"""Python in the reader's browser, where they edit and run the notebooks.

`page` describes each page to the scripts in `static`, which run `kernel` in Pyodide.
"""
