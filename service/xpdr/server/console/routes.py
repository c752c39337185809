"""What the console adds to the API: chiefly runs of the procedures."""

from typing import Annotated, Literal

from pydantic import Field

from xpdr.errors import InputError, one_of, quoted
from xpdr.schemas.procedures import DEFAULT_SUITE, PROCEDURES
from xpdr.schemas.replies import Result
from xpdr.schemas.routes import UNIT, Route, Scope
from xpdr.schemas.settings import FaultNames
from xpdr.schemas.types import parsed
from xpdr.validation import Strict

CHECK = "/v1/checks/{name}"


def _procedure(given: object) -> int | str:
    for number in PROCEDURES:
        if given == number:
            return number
    raise InputError(f"{quoted(given)} is not accepted; use {one_of(PROCEDURES)}")


class Presence(Result):
    exists: bool


class StartCheck(Strict):
    """What to run, on scratch transponders that are removed afterwards."""

    procedures: list[Annotated[int | str, parsed(_procedure, enum=list(PROCEDURES))]] = Field(
        [each.number for each in PROCEDURES.values() if each.suite == DEFAULT_SUITE],
        min_length=1,
        max_length=len(PROCEDURES),
        description="Of any suites.",
    )
    faults: FaultNames = Field([])


class Check(Result):
    """A run of the procedures. Once it has passed or failed, its HTML report is at `…/report`."""

    name: str
    procedures: list[int | str]
    faults: list[str]
    status: Literal["running", "passed", "failed", "error"] = "running"
    done: int = 0
    total: int | None = Field(None, description="What `done` counts up to. Null until the run has begun.")
    title: str = Field("", description="What was run last.")
    checks: int | None = Field(None, description="How many checks were made. Null until the end.")
    failed: int = Field(0, description="How many checks have failed.")
    failures: list[str] = Field([], description="The first few places where one did.")
    detail: str | None = Field(None, description="Why it could not run, if the status is `error`.")


# fmt: off
ROUTES = {route.name: route for route in (
    Route("get_presence", "GET", f"{UNIT}/presence", "Ask whether a transponder exists, with no 404 if not",
          reply=Presence, scope=Scope.SERVICE),
    Route("put_check", "PUT", CHECK, "Start a run of the procedures, or replace one",
          StartCheck, Check, example={"name": "demo", "procedures": [9], "faults": ["static_17"]},
          scope=Scope.SERVICE, creates=True),
    Route("get_check", "GET", CHECK, "See a run's progress and result",
          reply=Check, example={"name": "demo"}, scope=Scope.SERVICE),
    Route("delete_check", "DELETE", CHECK, "Stop a run, and forget it",
          example={"name": "demo"}, scope=Scope.SERVICE),
)}
# fmt: on
