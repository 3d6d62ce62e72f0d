"""The functions that Python programs call: `minimize`, `compare`, `load` and `animate`."""
