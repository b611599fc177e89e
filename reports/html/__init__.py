"""The report as one page that needs nothing else."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from hil import Verdict
from hil.charts import script, style, svg
from hil.report import Report, wording

from ..document import build
from ..document.blocks import SIGNS
from ..text import storable


def write(report: Report, path: Path) -> None:
    environment = Environment(
        loader=PackageLoader(__name__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"svg": svg, "label": wording.label, "kind": lambda block: type(block).__name__}
    template = environment.get_template("page.html.j2")
    page = template.render(
        document=build(report),
        signs=SIGNS,
        verdicts=list(Verdict),
        chart_style=style(),
        chart_script=script(),
    )
    path.write_text(storable(page), encoding="utf-8")
