"""Print the dependencies in a pyproject.toml but torch, which the service lacks and each worker image chooses."""

import re
import sys
import tomllib
from pathlib import Path

for requirement in tomllib.loads(Path(sys.argv[1]).read_text())["project"]["dependencies"]:
    if not re.match(r"torch(?![\w.-])", requirement):
        print(requirement)
