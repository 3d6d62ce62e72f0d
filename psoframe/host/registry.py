"""Finds the plugins and calls their hooks. A faulty plugin is reported, and the others load."""

import difflib
import functools
import inspect
import keyword
import warnings
from collections.abc import Callable, Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import pluggy

import psoframe.hookspecs
from psoframe.core.errors import InputError, PluginWarning, brief, describe, suggest
from psoframe.core.kinds import Kind
from psoframe.host.plugin import Plugin
from psoframe.host.user_files import existing_file, load_file

_HOOKS = {f"register_{kind.value}": kind for kind in Kind}
# A function whose name is this similar to a hook's, by difflib's ratio, was probably meant as that
# hook. The value is a judgement: it allows for a typo or two, but not for `register_all`.
_TYPO_SIMILARITY = 0.9


class Registry:
    """All plugins by kind and name: the installed ones, and the ones that `files` register.

    Attributes:
        files: The absolute paths of the plugin files, without repeats.
        faults: A message for each plugin, hook or name that could not be loaded or registered.
    """

    def __init__(self, files: Iterable[Path] = ()) -> None:
        self.files = tuple(dict.fromkeys(map(existing_file, files)))
        self.faults: list[str] = []
        self._plugins: dict[tuple[Kind, str], Plugin] = {}
        self._owners: dict[tuple[Kind, str], str] = {}
        for entry, distribution in _entry_points():
            self._load(f"{entry.name} (from {distribution})", entry.load, distribution)
        for path in self.files:
            self._load(path.name, functools.partial(load_file, path), None)

    def of_kind(self, kind: Kind) -> list[Plugin]:
        """Return the plugins of one kind, sorted by name."""
        plugins = [plugin for plugin in self._plugins.values() if plugin.kind is kind]
        return sorted(plugins, key=lambda plugin: plugin.name)

    def get(self, kind: Kind, name: str) -> Plugin:
        """Return the plugin called `name`, or raise `InputError` with a suggestion.

        A rival is accepted where `kind` asks for a variant, and a suite for a problem.
        """
        if plugin := self._plugins.get((kind.namespace, name)):
            return plugin
        names = [known for space, known in self._plugins if space is kind.namespace]
        others = [plugin.kind.name for plugin in self._plugins.values() if plugin.name == name]
        wanted = "optimizer" if kind.namespace is Kind.variant else kind.name
        if others:
            wanted += f", only a {others[0]},"
        raise self._unknown(wanted, name, names)

    def find(self, text: str) -> Plugin:
        """Return the plugin for `name` or `kind:name`. A bare name must belong to only one kind."""
        kind, name = split_kind(text)
        if kind is not None:
            return self.get(kind, name)
        found = [plugin for plugin in self._plugins.values() if plugin.name == name]
        if not found:
            raise self._unknown("plugin", name, {known for _, known in self._plugins})
        if len(found) > 1:
            forms = " or ".join(f"{plugin.kind.name}:{name}" for plugin in found)
            raise InputError(f"{name!r} is ambiguous. Write {forms}.")
        return found[0]

    def warn(self) -> None:
        """Issue a `PluginWarning` for each fault."""
        for fault in self.faults:
            warnings.warn(fault, PluginWarning, stacklevel=3)

    def _unknown(self, wanted: str, name: str, names: Iterable[str]) -> InputError:
        note = " It may belong to a plugin that failed to load." if self.faults else ""
        return InputError(f"there is no {wanted} named {name!r}. {suggest(name, names)}{note}")

    def _load(self, owner: str, load: Callable[[], object], distribution: str | None) -> None:
        """Import one plugin module and call its hooks. `owner` names the module in messages."""
        # Each plugin gets its own manager. A shared one would stop at the first fault, and would
        # silently skip a second entry point of the same name.
        manager = pluggy.PluginManager("psoframe")
        manager.add_hookspecs(psoframe.hookspecs)
        try:
            module = load()
            manager.register(module, owner)
        except (Exception, SystemExit) as error:
            self.faults.append(f"plugin {owner} was not loaded: {describe(error)}")
            return
        hooks = {caller.name for caller in manager.get_hookcallers(module) or []}
        self.faults += [f"plugin {owner} {fault}" for fault in _hook_faults(module, hooks)]
        for hook, kind in _HOOKS.items():
            register = functools.partial(self._register, kind, owner, distribution)
            try:
                getattr(manager.hook, hook)(register=register)
            except (Exception, SystemExit) as error:
                self.faults.append(f"plugin {owner} failed in {hook}: {describe(error)}")

    def _register(
        self,
        kind: Kind,
        owner: str,
        distribution: str | None,
        name: str,
        factory: Callable[..., Any],
        *,
        libraries: Sequence[str] = (),
        **declared: Any,
    ) -> None:
        """Add a plugin, or record why it is refused. Hooks receive this method as `register`."""
        key = (kind.namespace, str(name))
        plugin = Plugin(kind, name, factory, distribution, tuple(libraries), **declared)
        declared_settings = {plugin.algorithm, plugin.wraps} - {None}
        if not is_plugin_name(name):
            cause = "a name must be a Python identifier, and not a keyword or 'each'"
        elif not callable(factory):
            cause = f"its factory must be a function, not {brief(factory)}"
        elif key in self._plugins:
            cause = f"the name is taken by plugin {self._owners[key]}, which keeps it. Rename one"
        elif declared_settings and (absent := declared_settings - {*plugin.signature.parameters}):
            cause = f"it declares the setting {absent.pop()!r}, which its factory does not have"
        elif plugin.shifts and plugin.wraps is None:
            cause = "it declares shifts=True without wraps, the setting that holds the problem"
        else:
            self._plugins[key] = plugin
            self._owners[key] = owner
            return
        self.faults.append(f"plugin {owner} cannot register the {kind.name} {name!r}: {cause}.")


@functools.cache
def installed() -> Registry:
    """Return the registry of installed plugins. The first call builds it, and warns of faults."""
    registry = Registry()
    registry.warn()
    return registry


def is_plugin_name(name: object) -> bool:
    """Return whether `name` can be written in a spec, where `each` is reserved for sweeps."""
    return (
        isinstance(name, str)
        and name.isidentifier()
        and not keyword.iskeyword(name)
        and name != "each"
    )


def split_kind(text: str) -> tuple[Kind | None, str]:
    """Split `kind:spec` into the kind and the spec. Without that prefix, the kind is None."""
    prefix, colon, rest = (part.strip() for part in text.partition(":"))
    if not colon or not prefix.isidentifier():
        return None, text.strip()
    if prefix not in Kind.__members__:
        raise InputError(f"{prefix!r} is not a kind of plugin. {suggest(prefix, Kind.__members__)}")
    return Kind[prefix], rest


def _entry_points() -> list[tuple[metadata.EntryPoint, str]]:
    """Return each plugin's entry point with the name of its distribution, in loading order.

    The built-in plugins come first, and the others follow alphabetically. The order is fixed
    because the first plugin to register a name keeps it.
    """
    entries = metadata.entry_points(group="psoframe")
    named = [(entry, entry.dist.name if entry.dist else entry.module) for entry in entries]
    return sorted(named, key=lambda pair: (pair[1] != "psoframe", pair[1], pair[0].name))


def _hook_faults(module: object, hooks: set[str]) -> list[str]:
    """Return a message for each misspelt or unmarked hook, or for a module without any hook."""
    faults = [
        f"has an unknown hook {hook!r}. {suggest(hook, _HOOKS)}"
        for hook in sorted(hooks - _HOOKS.keys())
    ]
    for name, _ in inspect.getmembers(module, inspect.isroutine):
        meant = difflib.get_close_matches(name, _HOOKS, n=1, cutoff=_TYPO_SIMILARITY)
        if meant and name not in hooks:
            faults.append(
                f"has a function {name!r} that is not marked as a hook. "
                f"Write `@psoframe.hookimpl` above `def {meant[0]}(register)`."
            )
    if not hooks and not faults:
        return ["has no hook. Add one, such as `register_variants`, under @psoframe.hookimpl."]
    return faults
