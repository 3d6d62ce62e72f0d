"""Every public function and class has a reference docstring, and its example runs."""

import dataclasses
import doctest
import importlib
import inspect
import re
import typing

import pytest

MODULES = ["psoframe", "psoframe.swarm", "psoframe.testing"]
MODULES += ["psoframe.bridges.optuna", "psoframe.bridges.nevergrad"]


def public_objects():
    """Each public function and class under its name. Type aliases have no docstring to test."""
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or (
                inspect.isclass(value) and value.__module__.startswith("psoframe")
            ):
                yield pytest.param(value, id=f"{module.__name__}.{name}")


def own_methods(value):
    """The public methods that a class adds to those of any library's class that it extends."""
    if not inspect.isclass(value):
        return []
    foreign = [base for base in value.__mro__ if not base.__module__.startswith("psoframe")]
    return [
        method
        for name, method in vars(value).items()
        if inspect.isfunction(method)
        and not name.startswith(("_", "test_"))
        and not any(hasattr(base, name) for base in foreign)
    ]


def documented_names(value):
    """The names that begin an entry, as in `size: ...` or `lower, upper: ...`."""
    entries = re.findall(r"^ {4}([\w*, ]+):", inspect.getdoc(value) or "", re.MULTILINE)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def arguments(value):
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
    elif typing.Protocol in getattr(value, "__bases__", ()):
        names = inspect.signature(value.__call__).parameters
    elif inspect.isclass(value) and "__init__" not in vars(value):
        names = []
    else:
        names = inspect.signature(value).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


@pytest.mark.parametrize("value", list(public_objects()))
def test_each_argument_and_each_result_is_described(value):
    for part in (value, *own_methods(value)):
        assert arguments(part) <= documented_names(part), part
        if inspect.isfunction(part) and part.__annotations__.get("return") not in (None, "None"):
            assert re.search(r"^(Returns|Yields):", inspect.getdoc(part), re.MULTILINE), part


@pytest.mark.parametrize("value", list(public_objects()))
def test_the_examples_run(value, here):
    parts = [value, *(vars(value).values() if inspect.isclass(value) else ())]
    assert ">>>" in inspect.getdoc(value)
    for part in parts:
        if part is value or inspect.isfunction(part) or isinstance(part, property):
            test = doctest.DocTestParser().get_doctest(part.__doc__ or "", {}, str(part), None, 0)
            assert doctest.DocTestRunner().run(test).failed == 0
