"""Redraws the pictures of the README and the manual."""

from pathlib import Path

import jaxmis
from jaxmis.atlases.plates import OVERVIEW
from jaxmis.figures.style import save

DOCS = Path(__file__).parent.parent / "docs"

if __name__ == "__main__":
    save(OVERVIEW[0].draw(), DOCS / "overview.png", dpi=200)
    spec = {"situation": "I", "parameters": {"se_e": {"start": 0.5, "stop": 1}, "rr": 2, "p_d0": 0.01, "se_d": 0.8}}
    marks = [{"p_e": 0.5, "se_e": 0.9, "label": "Ours"}]
    save(jaxmis.heatmap(spec, "crit_rr_frac", "p_e", "se_e", marks=marks), DOCS / "critical.png", dpi=150)
