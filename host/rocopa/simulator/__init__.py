"""An electromagnetic transient model of source, transformer, CTs and front end. See docs/simulator.md."""

from .run import run_scenarios
from .scenario import (
    CLOSED,
    OPEN,
    PAPER_LV_SOURCE,
    Acquisition,
    Breaker,
    Ct,
    Fault,
    Limiter,
    Load,
    Neighbour,
    Scenario,
    Source,
    Transformer,
    WildSample,
    WindingFault,
)

__all__ = [
    "CLOSED",
    "OPEN",
    "PAPER_LV_SOURCE",
    "Acquisition",
    "Breaker",
    "Ct",
    "Fault",
    "Limiter",
    "Load",
    "Neighbour",
    "Scenario",
    "Source",
    "Transformer",
    "WildSample",
    "WindingFault",
    "run_scenarios",
]
