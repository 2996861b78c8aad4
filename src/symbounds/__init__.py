"""Tail bounds for queues with Markovian arrivals, derived from the model and checked step by step.

The names in `__all__` are the public interface. Each is imported when first used, so that the
command line starts without loading SymPy.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "_errors": "SymboundsError InputError UnstableQueueError NotAvailableError PrecisionError",
    "_algebra.derivation": "Derivation Step",
    "_algebra.domain": "Range",
    "_algebra.standalone": "ImplicitRoot",
    "_sources.base": "Source Mix",
    "_sources.kinds": "kinds",
    "_sources.onoff": "OnOff",
    "_sources.fluid_onoff": "FluidOnOff",
    "_sources.mminf": "MMInf",
    "_sources.ou": "OrnsteinUhlenbeck",
    "_sources.markov_chain": "MarkovChain",
    "_sources.markov_fluid": "MarkovFluid",
    "_sources.mmpp": "MMPP",
    "_sources.ipp": "IPP",
    "_sources.renewal": "Renewal",
    "_sources.alternating_renewal": "AlternatingRenewal",
    "_sources.gg1": "GG1",
    "_sources.continuous_gg1": "ContinuousGG1",
    "_sizing": "size Sizing",
    "_simulation": "simulate Simulation",
    "_sources.custom": "MarkovProcess define_kind",
    "_model.model_file": "load",
    "_model.queue": "Queue model",
    "_papers.verification": "verify Verification",
    "_checking.formulas": "check_formula FormulaCheck",
    "_checking.tables": "check_table TableCheck",
    "_tables.filling": "tabulate ResultTable",
    "_tables.plots": "plot",
    "_papers.build": "build",
    "_codegen.generate": "generate check_generated",
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'symbounds' has no attribute {name!r}")
    return getattr(import_module(f"symbounds.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
