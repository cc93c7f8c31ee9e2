"""Every error as an RFC 9457 problem document."""

from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from gfors_service.errors import ServiceError

MEDIA_TYPE = "application/problem+json"


class Problem(BaseModel):
    """Why a request was refused."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=True)

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The place, the cause and the remedy.")


def respond(error: ServiceError) -> Response:
    detail = error.detail.encode(errors="backslashreplace").decode()
    problem = Problem(title=HTTPStatus(error.status).phrase, status=error.status, detail=detail)
    headers = {"Retry-After": str(error.retry_after)} if error.retry_after else {}
    if error.status == HTTPStatus.UNAUTHORIZED:
        headers["WWW-Authenticate"] = "Bearer"
    return Response(problem.model_dump_json(), error.status, headers, MEDIA_TYPE)


def install(app: FastAPI) -> None:
    @app.exception_handler(ServiceError)
    async def refused(_request: Request, error: ServiceError) -> Response:
        return respond(error)

    @app.exception_handler(RequestValidationError)
    async def invalid(_request: Request, error: RequestValidationError) -> Response:
        fault = error.errors()[0]
        kind, name = fault["loc"][:2]
        return respond(ServiceError(422, f"{kind} parameter {name!r} is {fault.get('input')!r:.80}: {fault['msg']}"))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        place = f"{request.method} {request.scope['path']!r:.200}"
        response = respond(ServiceError(error.status_code, f"{place}: {error.detail}; /docs lists the routes"))
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(ClientDisconnect)
    async def abandoned(_request: Request, _error: ClientDisconnect) -> Response:
        return respond(ServiceError(400, "the connection closed before the request was answered"))

    @app.exception_handler(Exception)
    async def broken(_request: Request, _error: Exception) -> Response:
        return respond(ServiceError(500, "gfors has a fault; the server's log has the details"))
