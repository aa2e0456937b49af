"""Cells and Markdown as HTML, and the browser that prints them."""
