"""Reads a file and everything it imports."""

import os
from functools import cache
from pathlib import Path

from flowsheet.diagnostics import InputError, Message, Related, Source, did_you_mean, input_error
from flowsheet.language.limits import MAX_IMPORT_DEPTH
from flowsheet.language.modules import Document, Module
from flowsheet.language.reading import read_source, source_of
from flowsheet.language.syntax import Import

_PACKAGE = Path(__file__).resolve().parent.parent


def load_file(path: str | os.PathLike[str]) -> Module:
    source = read_source(path)
    return _Loader(os.path.realpath(path)).load(source, os.path.dirname(source.name))


def load_text(text: str) -> Module:
    return load_source(source_of(text, "<text>"))


def load_source(source: Source) -> Module:
    """Files are imported from the current folder."""
    return _Loader().load(source, "")


def library_folder() -> Path:
    """Where the shipped models are: inside the package in a wheel, and beside it in a checkout."""
    in_wheel = _PACKAGE / "models"
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parent / "models"


class _Loader:
    """Knows files by their real paths, so that two routes to one file give one module."""

    def __init__(self, root: str = "") -> None:
        # None marks a file whose errors are already reported.
        self._modules: dict[str, Module | None] = {}
        self._import_depths: dict[Module, int] = {}
        # `_route[i]` is the statement in `_open_files[i]` that is being followed.
        self._open_files = [root]
        self._route: list[Import] = []
        self._errors: list[Message] = []

    def load(self, source: Source, folder: str) -> Module:
        module = self._module(Document(source), folder)
        if self._errors:
            raise InputError(*self._errors)
        return module

    def _module(self, document: Document, folder: str) -> Module:
        imports = []
        for statement in document.imports:
            self._route.append(statement)
            try:
                imports.append(self._follow(statement, document.source, folder))
            except InputError as error:
                self._errors += [_placed(message, statement) for message in error.messages]
            self._route.pop()
        module = Module((document,), tuple(filter(None, imports)))
        self._import_depths[module] = max((self._import_depths[other] + 1 for other in module.imports), default=0)
        return module

    def _follow(self, statement: Import, importer: Source, folder: str) -> Module | None:
        path = _shipped_path(statement, folder) if statement.shipped else _relative_path(statement, folder)
        real_path = os.path.realpath(path)
        if real_path in self._open_files:
            raise self._circle(self._open_files.index(real_path))
        known = self._modules.get(real_path)
        if len(self._route) + (self._import_depths[known] if known else 0) > MAX_IMPORT_DEPTH:
            hint = "import more of the files from the main one, and fewer from one another"
            raise input_error(f"imports are nested more than {MAX_IMPORT_DEPTH} deep", statement.span, hint)
        if real_path not in self._modules:
            source = read_source(path)
            self._modules[real_path] = None
            is_shipped = statement.shipped or importer.shipped
            document = _shipped_document(source.name, source.text) if is_shipped else Document(source)
            self._open_files.append(real_path)
            self._modules[real_path] = self._module(document, os.path.dirname(path))
            self._open_files.pop()
        return self._modules[real_path]

    def _circle(self, first: int) -> InputError:
        *earlier, last = self._route[first:]
        if not earlier:
            return input_error("this file imports itself", last.span, "remove this line")
        related = [Related(step.span, f"'{step.span.source.name}' imports '{step.path}'") for step in earlier]
        hint = "move what the files share into another file, and import that from each"
        return input_error(f"importing '{last.path}' here closes a circle of imports", last.span, hint, related)


@cache
def _shipped_document(name: str, text: str) -> Document:
    return Document(Source(name, text, shipped=True))


def _placed(message: Message, statement: Import) -> Message:
    """A file that cannot be read is the fault of the line that names it."""
    return message if message.span else Message(message.text, statement.span, message.hint)


def _relative_path(statement: Import, folder: str) -> str:
    if not statement.path or "\0" in statement.path:
        raise input_error("this is not the name of a file", statement.span, 'write, for example, import "reactors.fs"')
    path = os.path.join(folder, statement.path.replace("\\", "/"))
    tidy = os.path.normpath(path)
    # Through a linked folder, `a/../b` is not `b`.
    return tidy if os.path.realpath(tidy) == os.path.realpath(path) else path


def _shipped_path(statement: Import, folder: str) -> str:
    name = statement.path
    libraries = {path.stem: path for path in sorted(library_folder().glob("*.fs"))}
    if name in libraries:
        return str(libraries[name])
    own_file = f'to import a file of your own, write import "{name}.fs"'
    is_own_file = os.path.isfile(os.path.join(folder, f"{name}.fs"))
    hint = own_file if is_own_file else did_you_mean(name, libraries) or own_file
    raise input_error(f"there is no library '{name}'", statement.span, hint)
