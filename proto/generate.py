"""Write the Python code of the .proto files: `python proto/generate.py [FOLDER]`, by default into the checkout."""

import subprocess
import sys
from pathlib import Path

PROTO = Path(__file__).resolve().parent


def generate(folder: Path) -> None:
    outputs = [f"--{kind}_out={folder}" for kind in ("python", "pyi", "grpc_python")]
    sources = sorted(map(str, PROTO.rglob("*.proto")))
    subprocess.run([sys.executable, "-m", "grpc_tools.protoc", f"-I{PROTO}", *outputs, *sources], check=True)


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if len(sys.argv) > 1 else PROTO.parent)
