"""The routes `POST /api/commands/NAME`."""

from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from heatbench.console.web.cyclogram_routes import cyclogram_named
from heatbench.console.web.dependencies import OPENAPI_TOKEN, Context, CurrentCaller, Display
from heatbench.console.web.models import CommandResult, Operator
from heatbench.control import Cyclogram
from heatbench.core import InputError
from heatbench.files.tables import TableLayout, TableOptions
from heatbench.messages import message
from heatbench.runs import Command

router = APIRouter(
    prefix="/api",
    tags=["commands"],
    dependencies=[OPENAPI_TOKEN],
    responses={
        401: {"description": "No token, or a wrong one."},
        409: {"description": "Refused: `detail` and `code` say why. Nothing has changed."},
        504: {"description": "The controller did not answer in time. Check the status."},
    },
)


class Body(BaseModel):
    """The body of a command. Unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class ZoneBody(Body):
    """Names a zone."""

    zone: str


class Manual(ZoneBody):
    """Names a zone and its manual power."""

    power_percent: float | None = Field(None, description="The default is the present power.")


class Switch(Body):
    """Names an auxiliary and its new state."""

    auxiliary: str
    on: bool


class Acknowledge(Body):
    """Names the alarm to acknowledge."""

    alarm: str = Field("", description="The default is all alarms.")


class Note(Body):
    """The text of a note."""

    text: str = Field(min_length=1, max_length=4000)


class Load(Body):
    """Names a cyclogram. The other keys are the table options of `heatbench run`, for an upload."""

    cyclogram: str
    columns: list[str] = []
    encoding: str | None = None
    sheet: str | None = None
    time_column: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    layout: TableLayout | None = None


class TakeControl(Body):
    """The options for taking control."""

    force: bool = Field(False, description="Takes control from an operator who is still connected.")


class CommandSender:
    """Sends a caller's commands if the caller may give them, and logs each one."""

    def __init__(self, context: Context, caller: CurrentCaller, _: Display) -> None:
        self.context, self.caller, self._control = context, caller, context.client.control

    def claim(self, name: str, body: Body | None = None) -> None:
        """Gives control to the caller, or refuses the command if another operator has control."""
        if (holder := self._control.other_holder(self.caller)) is not None:
            why = message("control_taken", operator=holder.name)
            raise self._refused(name, body, why.with_context(command=name))
        self._control.give_to(self.caller)

    async def send(
        self, command: Command, body: Body | None = None, cyclogram: Cyclogram | None = None
    ) -> CommandResult:
        """Sends a command to the controller, and waits for its result.

        An abort needs no control.
        """
        if command.name != "abort":
            self.claim(command.name, body)
        try:
            signed = command._replace(by=str(self.caller))
            refusal = await self.context.client.send(signed, cyclogram)
        except TimeoutError:
            raise self._refused(command.name, body, message("controller_silent"), 504) from None
        if refusal is not None:
            raise self._refused(command.name, body, refusal)
        return self.done(command.name, body)

    def done(self, name: str, body: Body | None = None) -> CommandResult:
        """Logs a command as executed, and returns the response."""
        self.context.command_log.add(self.caller, name, body and body.model_dump(), "done")
        return CommandResult(name, str(self.caller), self.context.client.state)

    def _refused(self, name: str, body: Body | None, why: str, code: int = 409) -> HTTPException:
        self.context.command_log.add(self.caller, name, body and body.model_dump(), why)
        return HTTPException(code, why)


Sender = Annotated[CommandSender, Depends()]


@router.post("/sign-in")
async def sign_in(caller: CurrentCaller) -> Operator:
    """Checks the token, and returns how the status will identify you. It changes nothing."""
    return Operator(caller.name, caller.mark)


def _plain(name: str) -> Callable[..., object]:
    async def command(sender: Sender) -> CommandResult:
        return await sender.send(Command(name))

    return command


for _name, _meaning in {
    "arm": "Opens a run and plans it, if the permissives are met. Nothing heats yet.",
    "start": "Starts the armed run, and switches the heat on.",
    "hold": "Stops the programme's clock, and holds the present temperatures.",
    "resume": "Resumes the programme after a hold.",
    "abort": "Switches the heat off. It needs the token, but not operator control.",
    "reset": "Clears a trip once its run is over. It starts nothing.",
}.items():
    router.post(f"/commands/{_name}", name=_name, description=_meaning)(_plain(_name))


@router.post("/commands/manual")
async def manual(sender: Sender, body: Manual) -> CommandResult:
    """Puts a zone in manual mode. Repeat it before the timeout, or the zone is switched off."""
    share = None if body.power_percent is None else body.power_percent / 100
    return await sender.send(Command("manual", body.zone, share), body)


@router.post("/commands/auto")
async def auto(sender: Sender, body: ZoneBody) -> CommandResult:
    """Returns a zone to automatic mode."""
    return await sender.send(Command("auto", body.zone), body)


@router.post("/commands/switch")
async def switch(sender: Sender, body: Switch) -> CommandResult:
    """Switches an auxiliary, such as the purge or the extraction."""
    return await sender.send(Command("switch", body.auxiliary, float(body.on)), body)


@router.post("/commands/ack")
async def ack(sender: Sender, body: Acknowledge | None = None) -> CommandResult:
    """Acknowledges one alarm, or all."""
    return await sender.send(Command("ack", body.alarm if body else ""), body)


@router.post("/commands/note")
async def note(sender: Sender, body: Note) -> CommandResult:
    """Adds a note to the run that is shown, or to the next run if there is none."""
    return await sender.send(Command("note", text=body.text), body)


@router.post("/commands/load")
async def load(sender: Sender, display: Display, body: Load) -> CommandResult:
    """Chooses the cyclogram of the next run."""
    sender.claim("load", body)
    context, bench = sender.context, display.bench
    options = TableOptions(**body.model_dump(exclude={"cyclogram", "columns", "layout"}))
    options = body.layout.options.overridden_by(options) if body.layout else options
    try:
        cyclogram = await cyclogram_named(context, bench, body.cyclogram, body.columns, options)
    except (InputError, HTTPException) as error:
        context.command_log.add(sender.caller, "load", body.model_dump(), str(error))
        raise
    return await sender.send(Command("load", body.cyclogram), body, cyclogram)


@router.post("/commands/take-control")
async def take_control(sender: Sender, body: TakeControl | None = None) -> CommandResult:
    """Takes operator control. Any other command also does so, if nobody has control."""
    if body is not None and body.force:
        sender.context.client.control.give_to(None)
    sender.claim("take-control", body)
    return sender.done("take-control", body)


@router.post("/commands/release-control")
async def release_control(sender: Sender) -> CommandResult:
    """Releases operator control. The run continues."""
    sender.claim("release-control")
    sender.context.client.control.give_to(None)
    return sender.done("release-control")
