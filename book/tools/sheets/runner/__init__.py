"""The process in which a student's notebook runs. `execution` starts and watches it."""
