"""Keeps runs and designs in SQLite, and looks after the other files of the output folder."""
