"""`POST /api/commands/NAME`."""

from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from heatbench.console.web.cyclogram_routes import cyclogram_named
from heatbench.console.web.models import Done, Operator
from heatbench.console.web.site import TOKEN_IN_THE_DOCS, TheBench, TheCaller, TheSite
from heatbench.control import Cyclogram
from heatbench.core import InputError
from heatbench.files.tables import TableOptions
from heatbench.messages import message
from heatbench.runs import Command

router = APIRouter(
    prefix="/api",
    tags=["commands"],
    dependencies=[TOKEN_IN_THE_DOCS],
    responses={
        401: {"description": "No token, or a wrong one."},
        409: {"description": "Refused: `detail` and `code` say why. Nothing has changed."},
        504: {"description": "The controller did not answer in time. Look at the status."},
    },
)


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class OfZone(Body):
    zone: str


class Manual(OfZone):
    power_percent: float | None = Field(None, description="By default the present power.")


class Switch(Body):
    auxiliary: str
    on: bool


class Acknowledge(Body):
    alarm: str = Field("", description="By default all of them.")


class Note(Body):
    text: str = Field(min_length=1, max_length=4000)


class Load(Body):
    """The rest say how to read an uploaded table, as the options of `heatbench run` do."""

    cyclogram: str
    columns: list[str] = []
    encoding: str | None = None
    sheet: str | None = None
    time_column: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None


class TakeControl(Body):
    force: bool = Field(False, description="Takes it from somebody who is still there.")


class Commander:
    """Gives a caller's commands, if they may, and puts each in the journal."""

    def __init__(self, site: TheSite, caller: TheCaller, _: TheBench) -> None:
        self.site, self.caller, self._control = site, caller, site.hub.control

    def claim(self, name: str, body: Body | None = None) -> None:
        if (rival := self._control.rival_of(self.caller)) is not None:
            why = message("control_taken", operator=rival.name)
            raise self._refused(name, body, why.with_context(command=name))
        self._control.give_to(self.caller)

    async def give(
        self, command: Command, body: Body | None = None, cyclogram: Cyclogram | None = None
    ) -> Done:
        if command.name != "abort":
            self.claim(command.name, body)
        try:
            refusal = await self.site.hub.order(command._replace(by=str(self.caller)), cyclogram)
        except TimeoutError:
            raise self._refused(command.name, body, message("controller_silent"), 504) from None
        if refusal is not None:
            raise self._refused(command.name, body, refusal)
        return self.done(command.name, body)

    def done(self, name: str, body: Body | None = None) -> Done:
        self.site.journal.add(self.caller, name, body and body.model_dump(), "done")
        return Done(name, str(self.caller), self.site.hub.state)

    def _refused(self, name: str, body: Body | None, why: str, code: int = 409) -> HTTPException:
        self.site.journal.add(self.caller, name, body and body.model_dump(), why)
        return HTTPException(code, why)


By = Annotated[Commander, Depends()]


@router.post("/sign-in")
async def sign_in(caller: TheCaller) -> Operator:
    """Tries the token, and says how the status will name you. It changes nothing."""
    return Operator(caller.name, caller.mark)


def _plain(name: str) -> Callable[..., object]:
    async def command(by: By) -> Done:
        return await by.give(Command(name))

    return command


for _name, _meaning in {
    "arm": "Opens a run and plans it, if the permissives are met. Nothing heats yet.",
    "start": "Starts the armed run. This heats.",
    "hold": "Stops the programme's clock, and keeps the temperatures reached.",
    "resume": "Goes on after a hold.",
    "abort": "Cuts the heat. It needs the token, but not control.",
    "reset": "Clears a trip once its run is over. It starts nothing.",
}.items():
    router.post(f"/commands/{_name}", name=_name, description=_meaning)(_plain(_name))


@router.post("/commands/manual")
async def manual(by: By, body: Manual) -> Done:
    """Takes a zone over. Unless this is given again in time, the zone goes to zero."""
    share = None if body.power_percent is None else body.power_percent / 100
    return await by.give(Command("manual", body.zone, share), body)


@router.post("/commands/auto")
async def auto(by: By, body: OfZone) -> Done:
    """Hands a zone back to the programme."""
    return await by.give(Command("auto", body.zone), body)


@router.post("/commands/switch")
async def switch(by: By, body: Switch) -> Done:
    """Switches an auxiliary, such as the purge or the extraction."""
    return await by.give(Command("switch", body.auxiliary, float(body.on)), body)


@router.post("/commands/ack")
async def ack(by: By, body: Acknowledge | None = None) -> Done:
    """Acknowledges one alarm, or all."""
    return await by.give(Command("ack", body.alarm if body else ""), body)


@router.post("/commands/note")
async def note(by: By, body: Note) -> Done:
    """Goes into the run on show, or if there is none into the next."""
    return await by.give(Command("note", text=body.text), body)


@router.post("/commands/load")
async def load(by: By, on_show: TheBench, body: Load) -> Done:
    """Chooses the cyclogram of the next run."""
    by.claim("load", body)
    options = TableOptions(**body.model_dump(exclude={"cyclogram", "columns"}))
    try:
        cyclogram = await cyclogram_named(
            by.site, on_show.bench, body.cyclogram, body.columns, options
        )
    except (InputError, HTTPException) as error:
        by.site.journal.add(by.caller, "load", body.model_dump(), str(error))
        raise
    return await by.give(Command("load", body.cyclogram), body, cyclogram)


@router.post("/commands/take-control")
async def take_control(by: By, body: TakeControl | None = None) -> Done:
    """Any other command takes control too, if nobody has it."""
    if body is not None and body.force:
        by.site.hub.control.give_to(None)
    by.claim("take-control", body)
    return by.done("take-control", body)


@router.post("/commands/release-control")
async def release_control(by: By) -> Done:
    """Leaves control to whoever takes it next. The run goes on."""
    by.claim("release-control")
    by.site.hub.control.give_to(None)
    return by.done("release-control")
