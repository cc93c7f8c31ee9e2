"""The API alone, as `gfors serve` starts it. All settings come from the environment."""

import sys

from gfors.errors import InputError
from gfors_service.server import run_service
from gfors_service.settings import ServiceSettings

try:
    run_service(ServiceSettings.load())
except InputError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(2)
