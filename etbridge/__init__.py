"""Exact event-tree analysis, with bridges to Bayesian networks, Open-PSA and SAPHIRE.

Build a model or read one, and pass it to an analysis, which returns a `Result`. A function that
takes a model also takes a tree, which is a networkx DiGraph. Nothing changes its input.

Build                 component, generate, event_tree, fork, branch, end, build_model
Use networkx          to_networkx, from_grid
Reduce and partition  reduce, auto_reduce, partition
Learn from records    fit
List paths            count_paths, paths
Quantify              analyze, analyze_each, cutsets, importance, uncertainty, tornado, curve,
                      formula
Weigh consequences    risk
Ask what if           set_values, what_if, explore
Use networks          query, to_network, from_network
Verify                validate, diff, compare, crosscheck
Read and write        read, read_network, write, report
Set the budget        memory_limit

The public API is what `__all__` names here and in `etbridge.plugin`. The rest is private.

Examples
--------
>>> import etbridge as et
>>> holds = et.branch("holds", "safe", probability="rest")
>>> fails = et.branch("fails", "flood", probability=0.25)
>>> tree = et.event_tree("storm", et.fork("dyke", holds, fails), frequency=0.1)
>>> et.analyze(tree).sequences[["name", "probability", "frequency"]]
    name  probability  frequency
0   safe         0.75      0.075
1  flood         0.25      0.025
"""

import os

__version__ = "0.3.0"

# Python that starts in a checkout finds this folder first, and there the formats lie beside it.
if not os.path.isdir(os.path.join(__path__[0], "importers")):
    __path__.append(os.path.dirname(__path__[0]))


def __getattr__(name: str) -> object:
    """Load the names of `__init__.pyi`, each when it is first used, so that a command starts fast.

    Even the loader waits until now: the command cannot catch Ctrl-C while this file runs.
    """
    import lazy_loader

    from etbridge.support.address_space import economise

    economise()
    names = globals()
    names["__getattr__"], _, names["__all__"] = lazy_loader.attach_stub(__name__, __file__)
    return names[name] if name in names else names["__getattr__"](name)


def __dir__() -> list[str]:
    return [*(globals().get("__all__") or __getattr__("__all__")), "__version__"]
