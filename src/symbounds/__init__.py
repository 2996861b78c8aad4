"""Tail bounds for queues with Markovian arrivals, derived from the model and checked step by step.

The names in `__all__` are the public interface. Each is imported when first used, so that the
command line starts without loading SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# For editors and type checkers, which cannot follow `_HOMES`.
if TYPE_CHECKING:
    from symbounds._algebra.derivation import Derivation as Derivation
    from symbounds._algebra.derivation import Step as Step
    from symbounds._algebra.domain import Range as Range
    from symbounds._algebra.standalone import ImplicitRoot as ImplicitRoot
    from symbounds._checking.formulas import FormulaCheck as FormulaCheck
    from symbounds._checking.formulas import check_formula as check_formula
    from symbounds._checking.tables import TableCheck as TableCheck
    from symbounds._checking.tables import check_table as check_table
    from symbounds._codegen.generate import check_generated as check_generated
    from symbounds._codegen.generate import generate as generate
    from symbounds._errors import InputError as InputError
    from symbounds._errors import NotAvailableError as NotAvailableError
    from symbounds._errors import PrecisionError as PrecisionError
    from symbounds._errors import SymboundsError as SymboundsError
    from symbounds._errors import UnstableQueueError as UnstableQueueError
    from symbounds._model.model_file import load as load
    from symbounds._model.queue import Queue as Queue
    from symbounds._model.queue import model as model
    from symbounds._papers.build import build as build
    from symbounds._papers.verification import Verification as Verification
    from symbounds._papers.verification import verify as verify
    from symbounds._simulation import Simulation as Simulation
    from symbounds._simulation import simulate as simulate
    from symbounds._sizing import Sizing as Sizing
    from symbounds._sizing import size as size
    from symbounds._sources.alternating_renewal import AlternatingRenewal as AlternatingRenewal
    from symbounds._sources.base import Mix as Mix
    from symbounds._sources.base import Source as Source
    from symbounds._sources.continuous_gg1 import ContinuousGG1 as ContinuousGG1
    from symbounds._sources.custom import MarkovProcess as MarkovProcess
    from symbounds._sources.custom import define_kind as define_kind
    from symbounds._sources.fluid_onoff import FluidOnOff as FluidOnOff
    from symbounds._sources.gg1 import GG1 as GG1
    from symbounds._sources.ipp import IPP as IPP
    from symbounds._sources.kinds import kinds as kinds
    from symbounds._sources.markov_chain import MarkovChain as MarkovChain
    from symbounds._sources.markov_fluid import MarkovFluid as MarkovFluid
    from symbounds._sources.mminf import MMInf as MMInf
    from symbounds._sources.mmpp import MMPP as MMPP
    from symbounds._sources.onoff import OnOff as OnOff
    from symbounds._sources.ou import OrnsteinUhlenbeck as OrnsteinUhlenbeck
    from symbounds._sources.renewal import Renewal as Renewal
    from symbounds._tables.filling import ResultTable as ResultTable
    from symbounds._tables.filling import tabulate as tabulate
    from symbounds._tables.plots import plot as plot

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
