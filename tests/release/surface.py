"""What a program can rely on, read from outside as nested dicts, and what one surface lacks of another."""

import json
import re

import duckdb
import yaml

_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "list", dict: "object"}
# Its keys are the names of tables, private ones among them.
_FREE_KEYS = {"erased"}


def broken(promised, found, path=""):
    """Each promise that is not kept. Additions are free, unless a caller would have to supply them."""
    if not (isinstance(promised, dict) and isinstance(found, dict)):
        return [] if promised == found else [f"{path} was {promised!r} and is {found!r}"]
    problems = []
    for name, value in promised.items():
        place = f"{path} {name}".strip()
        if name in found:
            problems += broken(value, found[name], place)
        elif name != "required":
            problems.append(f"{place} is gone")
    for name in sorted(found.keys() - promised.keys()):
        if name == "required":
            problems.append(f"{path} is now required")
        elif isinstance(found[name], dict) and found[name].get("required") is True:
            problems.append(f"{path} {name} is new and required".strip())
    return problems


def commands(program):
    names = _help_sections(program.run("--help").text())["Commands"]
    return {name: _parameters(_help_sections(program.run(name, "--help").text())) for name in names}


def _help_sections(text):
    """For each heading, each entry's first column and its description."""
    sections = {}
    for heading, body in re.findall(r"^(\w+):\n((?:  .*\n)+)", text, re.MULTILINE):
        entries = (re.split(r"\s{2,}", entry.strip(), maxsplit=1) for entry in re.split(r"\n  (?=\S)", body))
        sections[heading] = {head: " ".join("".join(rest).split()) for head, *rest in entries}
    return sections


def _parameters(sections):
    found = {}
    for position, (head, text) in enumerate(sections.get("Arguments", {}).items(), 1):
        found[f"argument {position}"] = ({"repeats": True} if "..." in head else {}) | _remarks(text)
    for head, text in sections["Options"].items():
        spellings = re.findall(r"(?:^|[,/] )(--?[\w-]+)", head)
        value = head.rpartition(spellings[-1])[2].strip(" <>[]")
        facts = {"takes_value": bool(value)} | _remarks(text)
        if "|" in value:
            facts["choices"] = {choice: {} for choice in value.split("|")}
        found |= dict.fromkeys(spellings, facts)
    return found


def _remarks(text):
    facts = {"required": True} if re.search(r"[\[ ]required\]$", text) else {}
    if default := re.search(r"\[default: ([^;\]]+)", text):
        facts["default"] = default[1]
    return facts


def settings(program):
    defaults = yaml.safe_load((program.tree / "dbt_project.yml").read_text())["vars"]
    # As text, so that a default of {} is a value and not an empty promise.
    return {name: json.dumps(value) for name, value in defaults.get("promocycle_defaults", defaults).items()}


def python_names(program):
    return json.loads(program.script("python_names.py"))


def json_fields(answers):
    """For each command, every field that any of its answers has, with the types that it took."""
    found = {}
    for answer in answers:
        _add_fields(answer.json(), "", found.setdefault(answer.command, {}))
    return found


def _add_fields(value, path, fields):
    if path:
        fields.setdefault(path, {}).update({} if value is None else {_TYPES[type(value)]: {}})
    if isinstance(value, dict) and path not in _FREE_KEYS:
        for name, item in value.items():
            _add_fields(item, f"{path}.{name}".lstrip("."), fields)
    elif isinstance(value, list):
        for item in value:
            if isinstance(item, dict):
                for name, part in item.items():
                    _add_fields(part, f"{path}[].{name}", fields)


def columns(database):
    found = {}
    with duckdb.connect(database, read_only=True) as connection:
        for table, column, kind in connection.sql(
            "select table_schema || '.' || table_name, column_name, data_type "
            "from information_schema.columns where table_schema in ('raw', 'marts', 'ledger') "
            "and not starts_with(column_name, '_') order by 1, ordinal_position"
        ).fetchall():
            found.setdefault(table, {})[column] = kind
    return found


def published_files(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    found = {"manifest.json": {name: _TYPES[type(value)] for name, value in manifest.items()}}
    for path in sorted(folder.resolve().rglob("*.parquet")):
        name = path.relative_to(folder.resolve()).as_posix()
        name = re.sub(r"day=[\d-]+", "day=DATE", name)
        name = re.sub(r"^(ledger/assignments/day=DATE)/.*", r"\1/RUN_ID.parquet", name)
        # The files of one pattern are read together, so only what they all have can be relied on.
        held = file_columns(path)
        found[name] = {
            column: kind for column, kind in found.get(name, held).items() if held.get(column) == kind
        }
    return found


def file_columns(path):
    with duckdb.connect() as connection:
        read = connection.read_parquet if path.suffix == ".parquet" else connection.read_csv
        rows = read(str(path), hive_partitioning=False)
        return dict(zip(rows.columns, map(str, rows.types), strict=True))
