"""From a sheet to its handout, and from a student's notebook to its points."""
