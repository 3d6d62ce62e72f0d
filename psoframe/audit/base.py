"""The result of a check, and the base class of the audits."""

import warnings
from dataclasses import dataclass
from typing import Literal

from psoframe.host.blame import blame

Status = Literal["pass", "warn", "fail"]
Finding = tuple[Status, str]


@dataclass(frozen=True)
class Check:
    """The result of one check, as `psoframe.testing.check` returns it.

    Attributes:
        name: The name of the check, such as `"contract"` or `"centre_bias"`.
        status: `"pass"`, `"warn"` or `"fail"`. A failure means that the plugin breaks its
            contract. A warning means that its results may mislead, or that the check could not
            be made.
        detail: What the check found, in a sentence or two.

    Examples:
        >>> import psoframe.testing
        >>> result = psoframe.testing.check("uniform")[1]
        >>> result.name, result.status
        ('repeatable', 'pass')
        >>> result.detail
        'The same seed gives the same numbers.'
    """

    __module__ = "psoframe.testing"

    name: str
    status: Status
    detail: str


class Audit:
    """The checks for one plugin.

    Attributes:
        names: The checks, in the order in which to run them. Each is the name of a method that
            returns a `Finding`, which is a status and a message.
    """

    names: tuple[str, ...]
    _broken = False

    def check(self, name: str) -> Check:
        """Run one check. An exception in the plugin fails the check.

        Once `contract` has failed, later checks are skipped unless the plugin is still `usable`.
        """
        if self._broken:
            return not_checked(name)
        with warnings.catch_warnings(action="ignore"):
            try:
                check = Check(name, *getattr(self, name)())
            except (Exception, SystemExit) as error:
                check = Check(name, "fail", blame(error))
            self._broken = name == "contract" and check.status == "fail" and not self.usable()
        return check

    def usable(self) -> bool:
        """Return whether a plugin that failed `contract` works well enough for the other checks."""
        return False


def not_checked(name: str) -> Check:
    """Return the result for a check that was skipped after an earlier failure."""
    return Check(name, "warn", "Not checked, because of the failure above.")
