"""Who imports whom, read from the source."""

import ast
from functools import cache
from typing import NamedTuple

from grids import ROOT

FOLDERS = ("scenarios", "scheduler", "dynamics", "validation", "cli")


class Import(NamedTuple):
    #: One of ours, without `ridethrough.`, or a library's.
    module: str
    #: "top", "function" or "typing".
    where: str
    line: int


@cache
def sources():
    """By module: its file. A package goes by its own name."""
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    return {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}


def _statements(node, where):
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import | ast.ImportFrom):
            yield child, where
        elif isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING":
            yield from _statements(child, "typing")
        else:
            yield from _statements(child, "function" if isinstance(child, ast.FunctionDef) else where)


@cache
def imports_of(module):
    path, found = sources()[module], []
    package = path.relative_to(ROOT).parts[:-1]
    for node, where in _statements(ast.parse(path.read_text(encoding="utf-8")), "top"):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif not node.level:
            names = [node.module]
        else:
            base = ".".join([*package[: len(package) - node.level + 1], *filter(None, [node.module])])
            names = [f"{base}.{each.name}" if f"{base}.{each.name}" in sources() else base for each in node.names]
        found += [Import(name, where, node.lineno) for name in dict.fromkeys(names)]
    return found


def with_packages(imported, importer):
    """Importing a module also runs those of its packages that are not the importer's own."""
    parts = imported.split(".")
    packages = [".".join(parts[:end]) for end in range(1, len(parts))]
    return [imported, *(name for name in packages if not f"{importer}.".startswith(f"{name}."))]


def loaded_by(*modules):
    """Everything that is imported once these are."""
    loaded, waiting = set(), list(modules)
    while waiting:
        name = waiting.pop()
        if name not in loaded:
            loaded.add(name)
            waiting += with_packages(name, "")
            if name in sources():
                waiting += [each.module for each in imports_of(name) if each.where == "top"]
    return loaded
