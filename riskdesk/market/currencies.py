"""Currency codes, and those that stand for a hundredth of a currency."""

_CODES = """AED ARS AUD BGN BRL CAD CHF CLP CNH CNY COP CYP CZK DKK EEK EGP EUR GBP HKD HRK HUF IDR ILS
    INR ISK JPY KRW KWD LTL LVL MTL MXN MYR NGN NOK NZD PEN PHP PLN QAR ROL RON RUB SAR SEK SGD SIT SKK THB
    TRL TRY TWD UAH USD VND ZAR"""
CURRENCIES = frozenset(_CODES.split())

HUNDREDTHS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}  # pence, cents and agorot


def currency_code(written: str) -> str:
    """In capitals. GBp is pence, and differs from pounds only by its case."""
    return "GBX" if written == "GBp" else written.upper()


def currency_pair(symbol: str) -> tuple[str, str] | None:
    """EURUSD is ("EUR", "USD"); None for any other six letters."""
    pair = symbol[:3], symbol[3:]
    return pair if CURRENCIES.issuperset(pair) else None
