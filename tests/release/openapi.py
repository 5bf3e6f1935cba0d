"""What an API's answers and its OpenAPI description promise, as lines that can be compared."""


def fields_in(answer, place=""):
    if isinstance(answer, list):
        for item in answer:
            yield from fields_in(item, place)
    elif isinstance(answer, dict):
        for name, value in answer.items():
            yield f"{place}/{name}"
            yield from fields_in(value, f"{place}/{name}")


def kinds(schema, models, place):
    """Each type and each word that a value, or a field inside it, may have."""
    if "$ref" in schema:
        schema = models[schema["$ref"].rpartition("/")[2]]
    yield from (f"{place}: {kind}" for kind in [schema.get("type"), *schema.get("enum", ())] if kind)
    for inner in [*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")]:
        if isinstance(inner, dict):
            yield from kinds(inner, models, place)
    for name, inner in schema.get("properties", {}).items():
        yield from kinds(inner, models, f"{place}/{name}")


def promises(description):
    models = description["components"]["schemas"]
    for path, methods in description["paths"].items():
        for method, operation in methods.items():
            route = f"{method} {path}"
            yield route
            for parameter in operation.get("parameters", ()):
                yield from kinds(parameter["schema"], models, f"{route} takes {parameter['name']}")
                if parameter.get("required"):
                    yield f"{route} needs {parameter['name']}"
            for media_type, content in operation["responses"]["200"]["content"].items():
                yield f"{route} gives {media_type}"
                yield from kinds(content.get("schema", {}), models, f"{route} gives ")
