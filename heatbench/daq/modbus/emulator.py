"""Modbus TCP servers on the loopback interface, which emulate a bench's devices."""

import asyncio
import os
import socket
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import partial
from ipaddress import ip_address
from typing import Any, Self, TypeGuard, cast

from heatbench.bench import DevicesFile, check_devices
from heatbench.core import InputError
from heatbench.daq import DeviceWiring, LivePlant
from heatbench.daq.modbus.wiring import ModbusWiring

_SHUTDOWN_WAIT_S = 0.2


def can_be_emulated(wiring: DeviceWiring) -> TypeGuard[ModbusWiring]:
    """Returns whether the device is Modbus TCP on a loopback address."""
    host = wiring.host if isinstance(wiring, ModbusWiring) else None
    return host is not None and ip_address(host).is_loopback


class Emulator:
    """A context manager that serves a plant with the register map of `devices`.

    `devices` is a bench's block, or one from `rehearsal_devices`. `report` is called on the
    server's thread when a relay switches or a watchdog cuts the heat.
    """

    def __init__(
        self,
        plant: LivePlant,
        devices: Mapping[str, Any],
        report: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._plant, self._report = plant, report
        wirings = DevicesFile.model_validate(dict(devices)).root
        check_devices(wirings, plant.bench.terminals)
        self._wirings: list[ModbusWiring] = []
        for name, wiring in wirings.items():
            if not can_be_emulated(wiring):
                raise InputError("only Modbus TCP on a loopback address can be emulated", name)
            self._wirings.append(wiring)
        self.addresses = [wiring.addresses[0] for wiring in self._wirings]
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        """Starts the servers."""
        with ExitStack() as cleanup:
            listeners = [cleanup.enter_context(_listener(wiring)) for wiring in self._wirings]
            started: Future[Callable[[], object]] = Future()
            thread = threading.Thread(
                target=self._run, args=(listeners, started), name="emulator", daemon=True
            )
            thread.start()
            stop = started.result()
            cleanup.callback(thread.join)
            cleanup.callback(stop)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _run(self, listeners: list[socket.socket], started: Future[Callable[[], object]]) -> None:
        try:
            asyncio.run(self._serve(listeners, started))
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    async def _serve(
        self, listeners: list[socket.socket], started: Future[Callable[[], object]]
    ) -> None:
        from pymodbus.server import ModbusTcpServer  # loading a bench must not load pymodbus

        from heatbench.daq.modbus.emulated_units import EmulatedUnits

        loop, done = asyncio.get_running_loop(), asyncio.Event()
        servers = []
        for wiring, listener in zip(self._wirings, listeners, strict=True):
            server = ModbusTcpServer([], ignore_missing_devices=True, trace_packet=self._pass)
            server.context = cast(Any, EmulatedUnits(self._plant, wiring, self._report))
            # With a socket of its own, pymodbus would hide why the port cannot be had.
            server.call_create = partial(
                loop.create_server, server.handle_new_connection, sock=listener
            )
            await server.serve_forever(background=True)
            servers.append(server)
        started.set_result(partial(loop.call_soon_threadsafe, done.set))
        await done.wait()
        for server, listener in zip(servers, listeners, strict=True):
            await _shut_down(server, listener)

    def _pass(self, is_reply: bool, packet: bytes) -> bytes:
        """The server answers some requests without asking the units, such as an echo."""
        return b"" if is_reply and self._plant.is_link_down else packet


def _listener(wiring: ModbusWiring) -> socket.socket:
    family = socket.AF_INET6 if ":" in str(wiring.host) else socket.AF_INET
    try:
        return socket.create_server((wiring.host, wiring.port), family=family)
    except OSError as error:
        why = os.strerror(error.errno) if error.errno else error
        mend = "If another emulator has the port, end that one; or choose another port."
        raise InputError(f"cannot listen there: {why}", wiring.addresses[0], mend) from None


async def _shut_down(server: Any, listener: socket.socket) -> None:
    """Stops a server, after connections that are half accepted, which would stay open."""
    with suppress(NotImplementedError):  # Windows accepts in another way
        asyncio.get_running_loop().remove_reader(listener)
    if others := asyncio.all_tasks() - {asyncio.current_task()}:
        await asyncio.wait(others, timeout=_SHUTDOWN_WAIT_S)
    await server.shutdown()
