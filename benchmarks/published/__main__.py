"""python -m benchmarks.published [range_dcc | distributions | rescaling | basis]"""

import sys
from importlib import import_module

from benchmarks.replay import markdown

for study in sys.argv[1:] or ("range_dcc", "distributions", "rescaling", "basis"):
    for title, headers, rows in import_module(f"benchmarks.published.{study}").tables():
        print(f"{title}\n\n{markdown(headers, rows)}", flush=True)
