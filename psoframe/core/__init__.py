"""One budgeted run: the problem, the task, the search, its trace and its result."""

import numpy as _numpy

# Installing another package can downgrade NumPy, and pip then only prints a note.
if int(_numpy.__version__.partition(".")[0]) < 2:
    raise ImportError(
        f"psoframe needs NumPy 2.0 or later, but {_numpy.__version__} is installed. Another "
        'package may have downgraded it. Upgrade it with: pip install "numpy>=2"',
        name="numpy",
    )
