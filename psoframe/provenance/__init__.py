"""Finds out what a run depends on, so that a stored run is reused only while that is unchanged.

A *dependency* is a file, a library or a piece of code that a run used. Each one is stored with a
*hash*, a text that changes when the dependency changes but not when it is moved. A later command
compares the hashes, and repeats the runs whose dependencies differ.

| Dependency                           | Its hash comes from            | Module         |
|--------------------------------------|--------------------------------|----------------|
| a library                            | its version                    | `dependencies` |
| a plugin, user's module or data file | the file's name and content    | `dependencies` |
| a function or an object in memory    | its bytecode and its values    | `fingerprint`  |

Libraries are large and have reliable versions. User code, which includes installed plugins, is
edited without a new version. `psoframe.host.libraries` draws the line between the two.

What is patched, and why
------------------------

A scan of the source would miss data files, and imports whose names are computed. So `tracking`
watches what really happens. `Tracker.install` makes four permanent changes to the process. Only
workers call it, so the user's own process is never patched.

1. `builtins.__import__` is wrapped, to record each import statement in user code. An import
   finder would not do, because Python skips the finders for a module that is already loaded, and
   a worker does many runs. The wrapper also lets a file import its own neighbours first (see
   `psoframe.host.neighbours`).
2. `importlib.import_module` is wrapped in the same way, because it bypasses `__import__`.
3. `SourceFileLoader.get_code` is replaced. It hashes a user's module when it is loaded, and
   compiles it from source, because a cached .pyc can miss an edit made within the same second.
   Libraries load as usual.
4. An audit hook (`sys.addaudithook`) records each file that Python opens for reading.

Python executes a module only once. Whatever a module imports or reads while it is being executed
is therefore recorded for that module, and every run that imports the module inherits it.

What is read, and why
---------------------

A function from a script or a notebook has no file that identifies it: the file may not exist, or
may hold much unrelated code. Its pickle contains paths and line numbers. So `Fingerprint` walks
through the object in memory, and hashes:

- a function's bytecode, constants, defaults and closure;
- the globals whose names occur in that bytecode, and so on recursively;
- a class's bases and members, an array's bytes, and the state that any other object gives pickle.

The walk stops at libraries. It leaves out line numbers and the location of the source, so a script
can be moved or given comments. It also disassembles import statements inside functions, to list
the modules that a function may import later.

Fingerprints have two further uses. They detect a global that the caller has set in a module,
which a worker's own import would lack. They detect state that one run leaves behind for the next.

What it cannot see
------------------

- Files that compiled code or a subprocess opens, environment variables, and the network.
- A file that the code looked for but did not open.
- Files in libraries, in system folders such as /etc, and in known caches. These are ignored.
- A data file that was written after the worker started. It is taken to be the run's own output.
- An edit to a file of over 256 MiB that keeps the file's size and modification time.
- An edit to a library that keeps its version, unless pip installed it again from a folder or a
  repository.
- The libraries that only another library imports.
- The state of an object that cannot be pickled, such as a connection. Only its type counts.

As a safety net for problems, stored points are evaluated again before their runs are reused; see
`recheck`. For optimizers there is no such net, and the user must pass `--fresh`. A checkpoint of
`minimize` relies on that net alone.
"""
