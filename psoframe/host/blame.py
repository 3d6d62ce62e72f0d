"""Points at the user's own line in a traceback."""

import traceback

from psoframe.core.errors import ContractError, describe
from psoframe.host.libraries import is_library

# A judgement: room for a full sentence or two, but not for an array that the message prints.
_MAX_CHARACTERS = 300


def blame(error: BaseException) -> str:
    """Return an exception on one line, with the last line of user code in its traceback."""
    text = " ".join(describe(error).split())
    if isinstance(error, ContractError):  # Its message already names the plugin's file and line.
        return text
    if len(text) > _MAX_CHARACTERS:
        text = text[: _MAX_CHARACTERS - len("...")] + "..."
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not is_library(f.filename)]
    return f"{text} ({frames[-1].filename}:{frames[-1].lineno})" if frames else text
