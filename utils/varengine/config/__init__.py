"""The two configs, normalised once into positions and model specs."""

from varengine.config.data import DataConfig
from varengine.config.loading import Source
from varengine.config.params import ParamConfig
from varengine.errors import InputError


def load_configs(
    data_config: Source | DataConfig, param_config: Source | ParamConfig
) -> tuple[DataConfig, ParamConfig]:
    """Validate both configs, and report the problems of both at once."""
    problems = []
    try:
        data = DataConfig.load(data_config)
    except InputError as error:
        problems.append(str(error))
    try:
        params = ParamConfig.load(param_config)
    except InputError as error:
        problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return data, params


__all__ = ["DataConfig", "ParamConfig", "Source", "load_configs"]
