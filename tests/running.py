"""Ways to run a model from a test."""

import contextlib
import io
import json
import textwrap
from pathlib import Path

import pytest

import flowsheet as fs
from flowsheet.cli import main

ROOT = Path(__file__).parent.parent


def solved(text, **options):
    return fs.loads(textwrap.dedent(text).lstrip("\n")).solve(**options)


def refusal(text, **options):
    """The error messages for a model, as JSON has them."""
    with pytest.raises(fs.ModelError) as caught:
        solved(text, **options)
    return [message for message in caught.value.messages if message["severity"] == "error"]


def places(messages):
    return [place for message in messages for place in [message, *message["related"]]]


def command(*words):
    """The exit status, standard output and standard error."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


def command_json(*words):
    status, out, _ = command(*words, "--json")
    return status, json.loads(out, parse_constant=pytest.fail)
