"""TOML files checked against a model, with errors that name the file and the key."""

from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from hil.errors import InputError, unknown
from hil.files.limits import PROBLEMS_SHOWN
from hil.files.text import naming, read_text
from hil.files.toml_text import parse_toml

Model = TypeVar("Model", bound=BaseModel)


class TomlTable(BaseModel):
    """A table of a file that users type: a misspelt key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True, allow_inf_nan=False)


def read_model(model: type[Model], path: Path, newest_format: int) -> Model:
    """Read `path` as a `model`. A file without a `format` key is of the first format."""
    text = read_text(path)
    with naming(path):
        return validate(model, parse_toml(text, newest_format))


def validate(model: type[Model], table: Any, at: tuple[str, ...] = ()) -> Model:
    """Check `table`, which stands under the keys `at` in its file."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling explains both.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        lines = [_explain(model, problem, at) for problem in problems[:PROBLEMS_SHOWN]]
        if len(problems) > PROBLEMS_SHOWN:
            lines.append(f"and {len(problems) - PROBLEMS_SHOWN:,} more problems")
        raise InputError("\n".join(lines)) from None


def _explain(model: type[BaseModel], problem: ErrorDetails, at: tuple[str, ...]) -> str:
    location = [str(key) for key in problem["loc"] if key != "[key]"]
    if problem["type"] == "extra_forbidden":
        text = unknown("key", location[-1], _model_at(model, location[:-1]).model_fields)
    elif problem["type"] == "missing":
        text = "is missing"
    elif problem["type"] == "value_error":
        text = problem["msg"].removeprefix("Value error, ")
    else:
        text = f"{problem['msg']}, not {problem['input']!r}"
    key = ".".join([*at, *location])
    line = f"{key}: {text}" if key else text
    return line if len(line) < 500 else f"{line[:500]} ..."


def _model_at(model: type[BaseModel], location: list[str]) -> type[BaseModel]:
    keys = iter(location)
    for key in keys:
        annotation = model.model_fields[key].annotation
        if getattr(annotation, "__origin__", None) in (dict, list):
            next(keys, None)
        candidates = (annotation, *get_args(annotation))
        model = next(c for c in candidates if isinstance(c, type) and issubclass(c, BaseModel))
    return model
