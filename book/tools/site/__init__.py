"""The website and the PDFs: building, serving, and the parts of the Sphinx extension."""
