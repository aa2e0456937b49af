"""The questions of *Check yourself*, one file a chapter. See book/contributing.md."""
