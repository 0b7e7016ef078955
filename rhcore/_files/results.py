"""load: the Rule or Recurrence in a file that the command wrote."""

import io
import json
import os
import re
import zlib
from typing import Any

import numpy as np

from rhcore._errors import InputError, InputTypeError
from rhcore._files import FORMAT_VERSION
from rhcore._files.cells import significant_digits
from rhcore._files.long_numbers import logarithms, long_numbers
from rhcore._files.result_csv import read_csv
from rhcore._files.text import ZIP, Bytes, Text, as_text, read_bytes
from rhcore._measure.naming import as_title
from rhcore._nodes.rule import Rule
from rhcore._numeric import Array
from rhcore._recurrence import Recurrence

_RULE_COLUMNS = ("nodes", "weights", "log_weights", "scaled_weights", "indices")
_COLUMNS = (*_RULE_COLUMNS, "a", "b")
_KINDS = ("gauss", "radau", "lobatto", "kronrod", "recurrence")
_METHOD = "file"  # the files do not say which solver made them


def load(path: str | os.PathLike[str]) -> Rule | Recurrence:
    """The `Rule` or `Recurrence` in a csv, json or npz file that the rhcore command wrote, bit for bit.

    With --digits, a text file can be read too, and the numbers are mpmath's.

    The format is told by the contents, and the file may be compressed. Nothing in it is run or unpickled. A csv file
    may have been saved again by an editor or a spreadsheet; if that lost digits, `error` grows, with a warning.

    Raises
    ------
    InputError
        If the file is missing, cut short, not rhcore's, or of a later version of the format.
    """
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputTypeError(f"load takes the path of a file, not {type(path).__name__}")
    name = os.fsdecode(path)
    data = read_bytes(name)
    if data.startswith(ZIP):
        fields = _read_npz(name, data)
    elif re.match(rb"(?:\xef\xbb\xbf)?\s*\{", (text := as_text(name, data)).data):
        fields = _read_json(text)
    else:
        fields = read_csv(text, _COLUMNS, lambda about: _check_format(name, about))
    try:
        return _result(name, fields)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{name}: {error} is missing; the file is cut short, or was edited") from None
    except (TypeError, ValueError, OverflowError, AttributeError) as error:
        raise InputError(f"{name}: the file is damaged, or was edited ({error!s:.80})") from None


def _check_format(name: str, about: object) -> None:
    if not isinstance(about, dict) or about.get("format") != "rhcore":
        raise InputError(
            f"{name}: this is not a csv, json or npz file of the rhcore command, as it lacks their description; "
            "np.loadtxt reads the plain text format"
        )
    version = about.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(f"{name}: a later rhcore wrote this file, in format_version {version}; upgrade to read it")
    if version != FORMAT_VERSION:
        raise InputError(f"{name}: its format_version is {version!r:.20}; the file is cut short, or was edited")


def _read_json(text: Text) -> dict[str, Any]:
    try:
        fields: dict[str, Any] = json.loads(text.data.decode("utf-8-sig", "replace"))
    except (ValueError, RecursionError) as error:
        cause = f"this JSON is cut short or damaged ({getattr(error, 'msg', 'it is too large')})"
        raise text.error(getattr(error, "lineno", None), cause) from None
    _check_format(text.name, fields)
    return fields


def _read_npz(name: str, data: Bytes) -> dict[str, Any]:
    import zipfile

    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            if "xl/workbook.xml" in archive.files or "content.xml" in archive.files:
                raise InputError(f"{name}: this is a spreadsheet's workbook; save it as CSV")
            about = json.loads(str(archive["about"])) if "about" in archive.files else {}
            _check_format(name, about)
            return {**about, **{column: archive[column] for column in _COLUMNS if column in archive.files}}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"{name}: this npz file is cut short, damaged, or not rhcore's ({error})") from None


def _result(name: str, fields: dict[str, Any]) -> Rule | Recurrence:
    if (kind := fields["kind"]) not in _KINDS:
        raise InputError(f"{name}: the kind {kind!r:.40} is not known; a later rhcore may read it")
    n, title, digits = int(fields["n"]), _title(fields["weight"]), int(fields["digits"]) if "digits" in fields else None

    def number(key: str) -> Any:
        return long_numbers([fields[key]], digits)[0] if digits else float(fields[key])

    error = number("error") + long_numbers([f"5e-{digits + 2}"], 1)[0] if digits else number("error")  # with the text's
    if kind == "recurrence":
        start = int(fields["start"])
        a, b = (_column(name, fields, column, n - start) for column in "ab")
        return Recurrence(a, b, number("log_mass"), error, ((_METHOD, start, n),), start, "", title, digits)
    count = 2 * n + 1 if kind == "kronrod" else n
    is_text = digits and "log_weights" not in fields  # which has just two columns
    if has_threshold := fields.get("threshold") is not None:
        count = int(
            fields["kept"] if "kept" in fields else len(fields["indices"])
        )  # the first release did not write it
    nodes, weights = (_column(name, fields, column, count) for column in _RULE_COLUMNS[:2])
    logs = logarithms(weights, digits) if digits and is_text else _column(name, fields, "log_weights", count)
    if (nodes[1:] < nodes[:-1]).any():
        raise InputError(f"{name}: the nodes do not ascend; the rows were sorted anew, or edited")
    has_density = not is_text and any(fields["weight"].get(key) is not None for key in ("w", "Q", "table"))
    scaled = _column(name, fields, "scaled_weights", count) if has_density or "scaled_weights" in fields else None
    indices = _column(name, fields, "indices", count).astype(np.intp) if has_threshold and not is_text else None
    return Rule(nodes, weights, logs, scaled, error, _METHOD, indices, "", title, digits)


def _column(name: str, fields: dict[str, Any], column: str, count: int) -> Array:
    values = np.array(fields[column], float)  # which reads JSON's "inf" too
    if values.shape != (count,):
        raise InputError(
            f"{name}: {column} has {values.size} entries, not {count}; the file is cut short, or was edited"
        )
    if "digits" in fields and column != "indices":
        return _long_column(name, fields[column], int(fields["digits"]), column)
    if (is_bad := ~np.isfinite(values) if column in ("nodes", "a", "indices") else np.isnan(values)).any():
        raise InputError(f"{name}: entry {np.argmax(is_bad)} of {column} is not a number; the file was edited")
    return values


def _long_column(name: str, texts: list[Any], digits: int, column: str) -> Array:
    for k, text in enumerate(map(str, texts)):
        if text not in ("0.0", "inf") and not significant_digits(text.lower()) >= digits:
            raise InputError(f"{name}: entry {k} of {column} has lost digits; the file is cut short, or was edited")
    return long_numbers(texts, digits)


def _title(weight: dict[str, Any]) -> str:
    for source in ("table", "samples", "points", "moments"):
        if weight.get(source):
            return f"the {source} in {weight[source]}"
    arguments = {"w": weight.get("w"), "Q": weight.get("Q")}
    arguments |= {key: tuple(map(float, weight[key])) for key in ("support", "exponents")}
    arguments["parameters"] = {key: float(value) for key, value in weight.get("parameters", {}).items()}
    return as_title("", arguments)
