"""The keys of all of azure-ai-ml's schemas, each with a value of the type that it takes."""

import functools
import importlib
import pkgutil
import random
from collections.abc import Iterator

import oracle  # noqa: F401 - it turns on the schemas that are in preview.
from marshmallow import Schema, fields

PACKAGES = ("azure.ai.ml._schema", "azure.ai.ml._internal._schema")
# Modules whose keys an author is most likely to write in a component.
NEAR = ("component", "pipeline", "_schema.job", "environment")
MAX_DEPTH = 2


def schemas(base: type[Schema]) -> Iterator[type[Schema]]:
    for schema in base.__subclasses__():
        yield schema
        yield from schemas(schema)


def example(field: object, depth: int = 0) -> object:
    if choices := getattr(field, "allowed_values", None):
        return min(choices, key=str)
    if members := getattr(field, "_union_fields", None):
        return example(members[0], depth)
    if isinstance(field, fields.Nested):
        inner = getattr(field.nested, "_declared_fields", {})
        names = sorted(inner)[:1] if depth < MAX_DEPTH else []
        return {name: example(inner[name], depth + 1) for name in names}
    values = (
        (fields.Boolean, True),
        (fields.Number, 1),
        (fields.Mapping, {"word": "word"}),
        (fields.List, ["word"]),
    )
    return next((value for kind, value in values if isinstance(field, kind)), "word")


@functools.cache
def examples(only_near: bool) -> list[tuple[str, object]]:
    for package in map(importlib.import_module, PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    found = {}
    for schema in schemas(Schema):
        if only_near and not any(word in schema.__module__ for word in NEAR):
            continue
        for name, field in schema._declared_fields.items():
            pair = (field.data_key or name, example(field))
            found[repr(pair)] = pair
    return [found[text] for text in sorted(found)]


def draw(chance: random.Random) -> list[tuple[str, object]]:
    """Keys to add to one mapping: some from any schema, and as many from the near ones."""
    return chance.sample(examples(False), 3) + chance.sample(examples(True), 3)
