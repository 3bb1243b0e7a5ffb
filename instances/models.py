"""The models that a document may name in its entry ``model``."""

import importlib

from instances.errors import InputError, shown, suggestion
from instances.network import MODEL
from instances.schema import Schema

#: Each model, and the module that holds its ``SCHEMA``.
MODELS = {
    MODEL: "instances.tables",
    "capacitated-facility-location": "instances.companions.facility",
    "forward-reverse": "instances.companions.forward_reverse.reader",
    "green-closed-loop": "instances.companions.green_closed_loop.reader",
    "perishable-reverse": "instances.companions.perishable_reverse.reader",
    "production-routing": "instances.companions.production_routing.reader",
    "inventory-routing": "instances.companions.inventory_routing.reader",
}


def schema_of(model: object) -> Schema:
    """A model's schema. None means the main model."""
    name = MODEL if model is None else model
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"model: unknown model {shown(name)}; {suggestion(name, MODELS)}")
    schema: Schema = importlib.import_module(MODELS[name]).SCHEMA
    return schema
