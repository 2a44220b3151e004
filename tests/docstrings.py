"""Runs the examples in the public docstrings, and finds what those leave out."""

import doctest
import importlib
import inspect
import re

import numpy as np

import nonstat_fast as nf


def public(*modules):
    """The functions and classes by their dotted names."""
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(importlib.import_module, modules)
        for name in module.__all__
    }


def failures(name, value):
    """doctest's report on the examples, which is empty if they all hold."""
    names, report = {"np": np, "nf": nf}, []
    test = doctest.DocTestParser().get_doctest(value.__doc__, names, name, None, None)
    if not any(example.want for example in test.examples):
        return "no example shows a result"
    doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    return "".join(report)


def omissions(value):
    """The sections, parameters, attributes and methods that are not documented."""
    parameters, attributes = _listed(value, "Parameters"), set()
    if inspect.isfunction(value):
        missing = set() if _listed(value, "Returns") else {"Returns"}
        return missing | (set(inspect.signature(value).parameters) ^ parameters)
    if not inspect.isclass(value):  # a distribution of SciPy's
        return {*value.shapes.split(", "), "loc", "scale"} ^ parameters

    # Users get such a class from a call, and do not construct it.
    made = "made by" in value.__doc__ or issubclass(value, Exception)
    missing = parameters ^ (set() if made else set(inspect.signature(value).parameters))
    for owner in [own for own in value.__mro__ if own.__module__.startswith("nonstat_fast")]:
        for name, member in vars(owner).items():
            if hasattr(member, "__get__") and not member.__doc__ and name not in parameters:
                missing.add(name)
        if made:
            attributes |= _listed(owner, "Attributes")
            missing |= set(inspect.get_annotations(owner)) - attributes
    return {name for name in missing if not name.startswith("_")}


def _listed(value, section):
    """The names in the unindented lines of one section of a docstring."""
    found = re.search(rf"^{section}\n-+\n((?:.+\n?)+)", inspect.getdoc(value), re.MULTILINE)
    heads = re.findall(r"^\S.*", found[1] if found else "", re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(heads)))
