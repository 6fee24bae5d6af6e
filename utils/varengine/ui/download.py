"""The configs behind an answer, as a folder that `varengine run` can use."""

import io
import json
import zipfile
from pathlib import Path

from varengine.config.sources import SAMPLE
from varengine.workflows.calculator import Answer


def config_archive(found: Answer, uploaded: bool) -> bytes:
    """A zip of data/, with the price file too if it exists only as an upload."""
    data, buffer = found.question.data_config(), io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        if data.get("history_file", SAMPLE) != SAMPLE:
            path = Path(data["history_file"]).absolute()
            data["history_file"] = f"prices/{path.name}" if uploaded else str(path)
            if uploaded:
                archive.write(path, f"data/prices/{path.name}")
        for name, config in (("data", data), ("param", found.question.param_config(found.window))):
            archive.writestr(f"data/{name}_config.json", json.dumps(config, indent=2) + "\n")
    return buffer.getvalue()
