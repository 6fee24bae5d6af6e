"""JSON Schemas of the two configs."""

from typing import Any

from varengine.config.market import ALIASES
from varengine.instruments.registry import BATCHES, DEFAULT_TYPE, TYPES
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig


def schemas() -> dict[str, dict[str, Any]]:
    """Each schema, by the name of its file."""
    data, params = DataConfig.model_json_schema(), ParamConfig.model_json_schema()
    data["properties"] |= {alias: data["properties"][key] for alias, key in ALIASES.items()}
    for name, definition in params["$defs"].items():
        if name.endswith("Spec"):
            definition["required"] = ["method"]
    for kind in set(BATCHES) - {TYPES[DEFAULT_TYPE]}:
        required = data["$defs"][kind.__name__].get("required", [])
        data["$defs"][kind.__name__]["required"] = sorted({"type", *required})
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        "data_config.schema.json": dialect | data,
        "param_config.schema.json": dialect | params,
    }
