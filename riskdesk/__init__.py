"""A daily value-at-risk service. Only what `__all__` names is public."""

from typing import TYPE_CHECKING, Any

from riskdesk.errors import InputError, RiskdeskError
from riskdesk.version import __version__

if TYPE_CHECKING:
    from riskdesk.api import BacktestResult, VarResult, backtest, read_positions, read_prices, var

__all__ = [
    "BacktestResult",
    "InputError",
    "RiskdeskError",
    "VarResult",
    "__version__",
    "backtest",
    "read_positions",
    "read_prices",
    "var",
]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    """The numerical libraries load on first use, so that the command line starts at once."""
    if name not in __all__:
        raise AttributeError(f"module 'riskdesk' has no attribute '{name}'")
    from importlib import import_module

    return getattr(import_module("riskdesk.api"), name)
