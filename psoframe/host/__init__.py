"""Turns a spec, such as `pso(size=30)`, into something that can be called.

The steps are:

1. `spec` parses the text into a `Spec`, and expands each sweep into single specs.
2. `registry` finds the `Plugin` that each name stands for.
3. `resolve` checks the spec's settings with the help of `settings`, and returns a `Recipe`.
4. `recipe` calls the plugin's factory, once for each run.

`user_files`, `neighbours` and `working_folder` load Python files that are not installed.
`libraries` tells installed libraries from the user's own code, and `blame` uses that to point at
the user's line in an error message.
"""
