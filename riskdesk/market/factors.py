"""The risk factors that positions are functions of."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, order=True)
class Factor:
    """One thing that moves.

    kind        symbol          level                       move
    price       IBM, ES         the close                   log return, from `adj_close` where there is one
    fx          TWDUSD          derived from any pairs      log return
    volatility  VIX             the close                   log return
    yield       UST10Y          par yield in percent        difference, in percentage points
    basis       ES              the future's own quote      change in ln(future / what it is measured against)

    With a `contract`, the level is that contract's quote, and each past move comes from the contract whose
    months to delivery were then nearest to this one's today. A basis is measured `against` a spot symbol,
    or, for a calendar spread, against the same symbol's `against_contract`.
    """

    kind: Literal["price", "fx", "volatility", "yield", "basis"]
    symbol: str
    contract: str = ""
    against: str = ""
    against_contract: str = ""

    @property
    def name(self) -> str:
        own = f"{self.symbol} {self.contract}".strip()
        if self.kind != "basis":
            return own
        return f"{own} spread to {self.against_contract}" if self.against_contract else f"{own} basis"
