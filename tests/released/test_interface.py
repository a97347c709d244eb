"""A program written against a release keeps working: its names, arguments and flags remain."""

import inspect
import json
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer.main

from featurelab.cli import app

RELEASES = [json.loads(p.read_text()) for p in Path(__file__).parent.glob("*/interface.json")]


def each(kind):
    pairs = [(name, own) for stored in RELEASES for name, own in stored[kind].items()]
    return pytest.mark.parametrize(("name", "released"), pairs, ids=[name for name, _ in pairs])


def parameters(function):
    return list(inspect.signature(function).parameters.values())


@each("signatures")
def test_a_released_call_still_means_the_same(name, released):
    thing = resolve_name(name)
    if released is None:
        package, _, last = name.rpartition(".")
        assert last in resolve_name(package).__all__
        return
    then, now = parameters(eval(f"lambda {released[1:-1]}: None")), parameters(thing)
    by_name = {own.name: own for own in now}
    for place, old in enumerate(then):
        assert by_name[old.name].default == old.default
        if old.kind is old.POSITIONAL_OR_KEYWORD:
            assert (now[place].name, now[place].kind) == (old.name, old.kind)
    added = [own for own in now if own.name not in {old.name for old in then}]
    assert all(own.default is not own.empty or own.kind is own.VAR_KEYWORD for own in added)


@pytest.mark.parametrize("name", [n for own in RELEASES for n in own.get("attributes", ())])
def test_a_released_attribute_remains(name):
    assert not callable(resolve_name(name))


@each("flags")
def test_a_released_command_keeps_its_flags(name, released):
    command = typer.main.get_command(app).commands[name]
    assert set(released.split()) <= {flag for own in command.params for flag in own.opts}
