"""One log format for the service, the workers and the libraries that they use."""

import logging
import sys

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from gfors.jobs.settings import StoreSettings


def configure_logs(settings: StoreSettings, process: str) -> None:
    def name_process(_logger: WrappedLogger, _level: str, event: EventDict) -> EventDict:
        return {**event, "process": process}

    shared: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper("iso", key="timestamp"),
        name_process,
        structlog.processors.format_exc_info,
    ]
    as_text = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    # Both renderers escape what users wrote, so that a name cannot forge a line.
    renderer: Processor = (
        structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), repr_native_str=True)
        if as_text
        else structlog.processors.JSONRenderer()
    )
    handler = logging.StreamHandler()
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(renderer, foreign_pre_chain=shared))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("gfors").setLevel(settings.log_level.upper())
    structlog.configure(
        processors=[structlog.stdlib.filter_by_level, *shared, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=lambda *_: logging.getLogger("gfors"),
        cache_logger_on_first_use=True,
    )
