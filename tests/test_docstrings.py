"""Every public call explains its parameters, with an example that runs."""

import doctest
import inspect

import pytest

import promocycle

CALLS = [
    call
    for package in (promocycle, promocycle.cycles)
    for name in package.__all__
    if inspect.isfunction(call := getattr(package, name))
]


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_a_public_call_names_its_parameters_and_its_example_runs(call):
    assert [name for name in inspect.signature(call).parameters if f"{name}: " not in call.__doc__] == []
    [example] = doctest.DocTestFinder().find(call, globs=dict(call.__globals__))
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
