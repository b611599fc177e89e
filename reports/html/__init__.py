"""The compliance report as one page that needs no network."""

import hashlib
from base64 import b64encode
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import jinja2
from jinja2 import Environment, FileSystemBytecodeCache, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket

from hil import Verdict, charts
from hil.report import Report, wording

from ..document import build
from ..document.blocks import SIGNS
from ..text import storable


def write(report: Report, path: Path) -> None:
    environment = Environment(
        loader=PackageLoader(__name__, "."),
        bytecode_cache=_compiled_pages(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"svg": charts.svg, "label": wording.label, "base64": _base64}
    environment.filters["kind"] = lambda block: type(block).__name__
    # The page's policy lets this script run, and no other.
    script = charts.script() + files(__name__).joinpath("page.js").read_text(encoding="utf-8")
    page = environment.get_template("page.html.j2").render(
        document=build(report),
        signs=SIGNS,
        verdicts=list(Verdict),
        chart_style=charts.style(),
        script=script,
        script_digest=_base64(hashlib.sha256(script.encode()).digest()),
    )
    path.write_text(storable(page), encoding="utf-8")


class _CompiledPages(FileSystemBytecodeCache):
    """A full or damaged cache costs only the time to compile."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _compiled_pages() -> _CompiledPages | None:
    """In a temporary folder of this user's alone. Compiling takes longer than a short report does."""
    try:
        return _CompiledPages(pattern=f"hil-{jinja2.__version__}-%s.cache")
    except (OSError, RuntimeError):
        return None


def _base64(content: bytes) -> str:
    return b64encode(content).decode()
