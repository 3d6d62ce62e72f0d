"""Finds the problem that a name in an imported file stands for."""

import contextlib
import difflib
import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable

from psoframe.core.errors import InputError, brief
from psoframe.core.kinds import Kind
from psoframe.host.registry import Registry
from psoframe.host.resolve import Resolver, try_build
from psoframe.host.spec import parse
from psoframe.store.design import Block

# A name this similar to one of the study's, by difflib's ratio, is taken to be a typing error.
_TYPO_SIMILARITY = 0.8
_NUMBER_ALONE = re.compile(r"(?:f|func|function)?0*(g?\d+)")
_NUMBER_IN_TITLE = re.compile(r"\b([fg]?)0*(\d+)\b", re.IGNORECASE)


def folded(name: str) -> str:
    """Return a label in a form that ignores letter case, and how its accents are encoded."""
    return unicodedata.normalize("NFC", name).casefold()


def normalized(name: str) -> str:
    """Return a name without case, spaces and the zeros that pad a number, as in `cec2022_F01`."""
    return re.sub(
        r"(?<=[a-z])0+(?=\d)", "", re.sub(r"[\s_]|-(?!\d)|(?<=[a-z\d])-", "", folded(name))
    )


class BlockNames:
    """Matches names to a study's blocks.

    Args:
        spec_of: Returns a spec as a block would spell it, or None for text that is not a spec.
    """

    def __init__(self, blocks: list[Block], spec_of: Callable[[str], str | None]) -> None:
        self._blocks, self._spec_of = blocks, functools.cache(spec_of)
        # From the most exact way of naming a block to the loosest.
        self._by: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for index, block in enumerate(blocks):
            names = {block.problem, *(block.tags[k] for k in ("title", "name") if k in block.tags)}
            found = _NUMBER_IN_TITLE.search(block.tags.get("title", ""))
            numbers = {found[2], found[1].strip("fF") + found[2]} if found else set()
            for way, keys in (
                ("label", {block.problem}),
                ("folded", {folded(block.problem), folded(block.tags.get("title", ""))}),
                ("spec", {block.spec}),
                ("letters", set(map(normalized, names))),
                ("number", numbers),
            ):
                for key in keys:
                    self._by[way][key].append(index)
        self._without_digits = {re.sub(r"\d", "", key) for key in self._by["letters"]}
        self.index = functools.cache(self._index)

    def _index(self, name: str, dim: int | None) -> int | None:
        """Return the index of a block, or None if the study does not have it.

        Raises:
            InputError: The name fits several blocks, or is nearly that of a problem in the study.
        """
        named = self._named(name)
        sized = [i for i in named if dim in (None, self._blocks[i].dim)]
        if len({self._blocks[i].problem for i in sized}) > 1:
            labels = " or ".join(repr(self._blocks[i].problem) for i in sized[:5])
            raise InputError(f"{brief(name)} may be {labels}. Name it by its label.")
        if len(sized) > 1:
            raise InputError(f"the study has {name} in several dimensions. Add a column dim.")
        if not named and self._spec_of(name) is None:
            self._refuse_typo(name)
        return sized[0] if sized else None

    def _named(self, name: str) -> list[int]:
        number = _NUMBER_ALONE.fullmatch(normalized(name))
        by = self._by
        if found := by["label"].get(name) or by["folded"].get(folded(name)):
            return found
        # A valid spec names that problem alone: `rastrigin` is not BBOB's Rastrigin function.
        if spec := self._spec_of(name) or self._spec_of(name.lower()):
            return by["spec"].get(spec, [])
        return by["letters"].get(normalized(name)) or by["number"].get(
            number[1] if number else "", []
        )

    def _refuse_typo(self, name: str) -> None:
        """Refuse a name that is nearly one of the study's. Another number is not a typing error."""
        key, known = normalized(name), self._by["letters"]
        if re.sub(r"\d", "", key) not in self._without_digits and not self._spec_of(name.lower()):
            for close in difflib.get_close_matches(key, known, 1, _TYPO_SIMILARITY):
                meant = self._blocks[known[close][0]].problem
                raise InputError(
                    f"the study has no problem {brief(name)}. Did you mean {meant!r}? If it is "
                    "another problem, take its rows out."
                )


def installed_spec(name: str, dim: int | None, registry: Registry) -> str | None:
    """Return the spec of the installed problem that has this spec or title, or else None."""
    with contextlib.suppress(InputError):
        if registry.get(Kind.problem, parse(name).name).kind is Kind.problem:
            return name
    with contextlib.suppress(InputError):  # In another letter case, the size must fit as well.
        if try_build(Resolver(registry).one(Kind.problem, name.lower()), dim).dim == dim:
            return name.lower()
    for suite in registry.of_kind(Kind.suite):
        if "functions" not in suite.signature.parameters or _NUMBER_ALONE.fullmatch(
            normalized(name)
        ):
            continue
        # The title's number follows the suite's name, which may itself have a number in it.
        for number in re.findall(r"\d+", normalized(name).removeprefix(normalized(suite.name)))[:1]:
            spec, title = _member(registry, suite.name, int(number[:9]), dim)
            if spec and normalized(name) in (title, f"{normalized(suite.name)}f{number}"):
                return spec
    return None


@functools.lru_cache(maxsize=1024)
def _member(registry: Registry, suite: str, number: int, dim: int | None) -> tuple[str, str]:
    """Return the spec and the title of a suite's member, or empty texts if there is none."""
    try:
        recipe = Resolver(registry).one(Kind.problem, f"{suite}(functions=[{number}])")
        return repr(recipe.spec()), normalized(try_build(recipe, dim).tags.get("title", ""))
    except InputError:
        return "", ""
