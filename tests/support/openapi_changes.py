"""Finds the changes between two OpenAPI documents that would break a client of the older."""


def breaking_changes(old, new):
    comparison = Comparison(old, new)
    for path, operations in old["paths"].items():
        for method, operation in operations.items():
            place = f"{method.upper()} {path}"
            if (successor := new["paths"].get(path, {}).get(method)) is None:
                comparison.found.append(f"{place} was removed")
            else:
                comparison.operation(place, operation, successor)
    return comparison.found


def parameters_as_object(operation):
    parameters = operation.get("parameters", [])
    return {
        "properties": {parameter["name"]: parameter["schema"] for parameter in parameters},
        "required": [parameter["name"] for parameter in parameters if parameter.get("required")],
    }


class Comparison:
    def __init__(self, old, new):
        self.documents = old, new
        self.found = []
        self.seen = {}

    def operation(self, place, old, new):
        self.schema(place, parameters_as_object(old), parameters_as_object(new), sent=True)
        self.content(place, old.get("requestBody", {}), new.get("requestBody", {}), sent=True)
        for status, response in old["responses"].items():
            if status not in new["responses"]:
                self.found.append(f"{place} no longer answers {status}")
            else:
                self.content(place, response, new["responses"][status], sent=False)
        if old.get("security") and old["security"] != new.get("security"):
            self.found.append(f"{place} needs another scope")

    def content(self, place, old, new, *, sent):
        for media, body in old.get("content", {}).items():
            if media not in new.get("content", {}):
                self.found.append(f"{place} dropped {media}")
            else:
                successor = new["content"][media].get("schema", {})
                self.schema(place, body.get("schema", {}), successor, sent=sent)

    def schema(self, place, old, new, *, sent):
        """What a client sends must still be accepted; what it gets must still be what it knew."""
        if "default" in old and old["default"] != new.get("default"):
            self.found.append(f"{place} has another default")
        (old, was_nullable), (new, is_nullable) = map(self.resolved, self.documents, (old, new))
        if was_nullable != is_nullable and was_nullable == sent:
            self.found.append(f"{place} changed whether it may be null")
        if (key := (id(old), id(new), sent)) in self.seen:  # types refer to themselves
            return
        self.seen[key] = old, new  # kept, so that their ids are not used again
        if old.get("type") != new.get("type"):
            self.found.append(f"{place} changed its type")
        if set(old.get("enum", [])) - set(new.get("enum", [])):
            self.found.append(f"{place} lost a value")
        before, after = set(old.get("required", [])), set(new.get("required", []))
        for name in after - before if sent else before - after:
            self.found.append(f"{place}.{name} changed whether it is required")
        if "items" in old and "items" in new:
            self.schema(f"{place}[]", old["items"], new["items"], sent=sent)
        for name, member in old.get("properties", {}).items():
            if name not in new.get("properties", {}):
                self.found.append(f"{place}.{name} was removed")
            else:
                self.schema(f"{place}.{name}", member, new["properties"][name], sent=sent)

    @staticmethod
    def resolved(document, schema):
        nullable = {"type": "null"} in schema.get("anyOf", [])
        schema = schema["anyOf"][0] if nullable else schema
        if "$ref" in schema:
            schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        return schema, nullable
