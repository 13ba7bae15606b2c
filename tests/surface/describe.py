"""The public surface of the running code, as a set of one-line facts.

Each fact is something that a user's program may rely on. Facts are cut so small that an addition,
such as a new optional parameter, makes new lines and leaves the old ones true.
"""

import dataclasses
import inspect
from importlib import import_module

import click
from prometheus_client.parser import text_string_to_metric_families

from nucleid.daemon.cli import nucleid

# What the manual tells people to import.
IMPORTED = {
    "nucleid.core": "Engine Nucleus DNGraph",
    "nucleid.core.toolbox": """
        DenseSet Bounds levels densest_subgraph degeneracy_order count_cliques cliques
        h_index_bounds lambda_upper_bounds lambda_estimates cohesion_plot""",
    "nucleid.connectors.snapshots": """
        open_snapshot export SnapshotStore Snapshot Manifest NotFoundError UnreadableError""",
    "nucleid.connectors.streamdn": "stream_dn Estimates",
}
# Users are handed these, and never make one.
HANDED_OUT = {"Nucleus", "DNGraph", "DenseSet", "Bounds", "Snapshot", "Manifest", "Estimates"}


def commands():
    for name, command in {"": nucleid, **nucleid.commands}.items():
        subject = f"command nucleid {name}".strip()
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        yield f"{subject} needs {sum(each.required for each in arguments)} arguments"
        for option in (each for each in command.params if isinstance(each, click.Option)):
            shape = "switch" if option.is_flag else "repeatable" if option.multiple else "value"
            for flag in option.opts + option.secondary_opts:
                yield f"{subject} {flag} {shape}"
                for choice in getattr(option.type, "choices", ()):
                    yield f"{subject} {flag} accepts {choice}"


def routes(openapi):
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            subject = f"route {method.upper()} {path}"
            parameters = operation.get("parameters", ())
            needed = sorted(each["name"] for each in parameters if each.get("required"))
            yield f"{subject} needs ({', '.join(needed)})"
            for each in parameters:
                yield from _shape(openapi, each["schema"], f"{subject} takes {each['name']}")
            parts = {"body": operation.get("requestBody"), "answers": operation["responses"]["200"]}
            for role, part in parts.items():
                for media_type, content in (part or {}).get("content", {}).items():
                    yield f"{subject} {role} as {media_type}"
                    yield from _shape(openapi, content.get("schema", {}), f"{subject} {role} ")


def _shape(openapi, schema, subject):
    if "$ref" in schema:
        schema = openapi["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    if schema.get("type") in ("string", "integer", "number", "boolean"):
        yield f"{subject}: {schema['type']}"
    elif not schema.keys() & {"properties", "items", "anyOf"} and schema.get("type") != "null":
        yield subject.strip()
    for choice in schema.get("enum", ()):
        yield f"{subject} = {choice}"
    for alternative in schema.get("anyOf", ()):
        yield from _shape(openapi, alternative, subject)
    for name, field in schema.get("properties", {}).items():
        yield from _shape(openapi, field, f"{subject}.{name}")
    if "items" in schema:
        yield from _shape(openapi, schema["items"], f"{subject}[]")


def keys(subject, document):
    """For JSON that no schema describes."""
    if isinstance(document, list):
        for element in document:
            yield from keys(f"{subject}[]", element)
    elif isinstance(document, dict):
        for name, value in document.items():
            yield f"{subject}.{name}"
            yield from keys(f"{subject}.{name}", value)


def metrics(role, text):
    for family in text_string_to_metric_families(text):
        if family.name.startswith("nucleid_"):
            yield f"metric of a {role} {family.name} {family.type}"
            for label in {label for sample in family.samples for label in sample.labels}:
                yield f"metric of a {role} {family.name} by {label}"


def tables(snapshot):
    for name in snapshot.manifest.tables:
        for column in snapshot.table(name).schema:
            yield from _column(f"table {name}.{column.name}", column.type)


def _column(subject, kind):
    if hasattr(kind, "value_type"):
        yield from _column(f"{subject}[]", kind.value_type)
    elif kind.num_fields:
        for field in kind:
            yield from _column(f"{subject}.{field.name}", field.type)
    else:
        yield f"{subject}: {kind}"


def python_names():
    for module, names in IMPORTED.items():
        for name in names.split():
            thing, subject = getattr(import_module(module), name), f"python {module}.{name}"
            if not inspect.isclass(thing):
                yield from signature(subject, thing)
            elif issubclass(thing, Exception):
                yield f"{subject} is an exception"
            else:
                yield from _members(subject, thing)
                if name not in HANDED_OUT:
                    yield from signature(subject, thing)


def _members(subject, kind):
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for name in {*dir(kind), *fields}:
        if name.startswith("_"):
            continue
        if inspect.isfunction(member := getattr(kind, name, None)):
            yield from signature(f"{subject}.{name}", member)
        else:
            yield f"{subject}.{name} is an attribute"


def signature(subject, function):
    parameters = inspect.signature(function).parameters.values()
    needed = [each.name for each in parameters if each.default is each.empty]
    yield f"{subject} needs ({', '.join(needed)})"
    for place, each in enumerate(parameters):
        if each.kind is not each.POSITIONAL_ONLY:
            yield f"{subject} takes {each.name} by name"
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{subject} takes {each.name} in place {place}"
        if each.default is not each.empty:
            yield f"{subject} has {each.name}={each.default!r}"
