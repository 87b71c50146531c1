"""The lowest versions that pyproject.toml allows a user, as constraints for pip."""

import re
import tomllib
from pathlib import Path


def floors():
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    project = tomllib.loads(text)["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["plot"]]
    found = (re.match(r"([\w.-]+).*>=([\w.]+)", requirement) for requirement in wanted)
    return dict(match.groups() for match in found if match)


if __name__ == "__main__":
    for name, version in floors().items():
        print(f"{name}=={version}")
