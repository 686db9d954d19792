"""A connection to a broker that reconnects by itself, with its own thread and event loop."""

import asyncio
import logging
import secrets
import socket
import ssl
import threading
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import aiomqtt
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from heatbench.daq.mqtt.broker import Broker

_REPLY_TIMEOUT_S = 5.0
_KEEPALIVE_S = 5
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 2.0
_POLL_S = 0.1
_MAX_QUEUED = 2000
_MAX_HEADER_BYTES = 4096
_WRONG_PROTOCOL = 0x84
_WRONG_LOGIN = (0x86, 0x87)

# The libraries' own log lines would appear in the middle of the live view.
_LOG = logging.getLogger("heatbench.mqtt")
_LOG.addHandler(logging.NullHandler())


class Message(NamedTuple):
    """An MQTT message."""

    topic: str
    payload: bytes
    is_retained: bool = False


Send = Callable[[Sequence[Message]], Awaitable[None]]
"""Publishes in order, and returns when the broker has answered for all. At most 20 at once."""


class _RefusedError(Exception):
    pass


class _Loop(asyncio.SelectorEventLoop):
    """aiomqtt needs a selector loop, which is not the default on Windows."""

    def run_in_executor(self, executor: Any, func: Any, *args: Any) -> Any:  # type: ignore[override]
        """aiomqtt connects in a pool, whose threads would keep the program from ending."""
        done = self.create_future()
        done.set_result(func(*args))
        return done

    def call_exception_handler(self, context: dict[str, Any]) -> None:
        _LOG.debug("left over from a connection: %s", context)


class Link:
    """Keeps reconnecting until it is closed. Every callback runs on its thread."""

    def __init__(
        self,
        broker: Broker,
        topics: Sequence[str],
        receive: Callable[[Message], None],
        largest_payload: int,
        *,
        talk: Callable[[Send], Coroutine[Any, Any, None]] | None = None,
        will: Message | None = None,
        keeps_retain_flag: bool = False,
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        """`talk` runs once for each connection, and must return when the link `is_closing`.

        A message `is_retained` if the broker had it in store; with `keeps_retain_flag`, also if
        it has just been sent to be stored. `on_change` is called when `problem` has changed.
        """
        self.broker = broker
        self.is_connected = False
        self.problem: str | None = None
        """The reason why it is not connected. It is also None during the first attempt."""
        self.is_misconfigured = False
        """Whether the problem is a login or a certificate, which a retry will not solve."""
        self.refused_messages = 0
        self.has_tried = threading.Event()
        self._topics, self._receive, self._largest_payload = topics, receive, largest_payload
        self._talk, self._will, self._on_change = talk or self._wait_for_close, will, on_change
        self._keeps_retain_flag = keeps_retain_flag
        self._credentials, self._tls = broker.credentials(), broker.tls_context()
        # The same at each attempt, so that the will of a half-dead connection cannot come late.
        self._identifier = f"heatbench{secrets.token_hex(7)}"
        self._protocol = aiomqtt.ProtocolVersion.V5
        self._closing, self._abandoned = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)

    @property
    def is_closing(self) -> bool:
        """Whether `close` has been called."""
        return self._closing.is_set()

    def start(self) -> None:
        """Starts the thread that connects."""
        self._thread.start()

    def close(self, linger_s: float = 0.0) -> None:
        """Disconnects. `talk` gets `linger_s` seconds to finish if the broker is reachable."""
        self._closing.set()
        if self._thread.is_alive() and self.problem is None:
            self._thread.join(linger_s)
        self._abandoned.set()
        self.is_connected = False

    def _keep_connected(self) -> None:
        pause_s = _FIRST_PAUSE_S
        while True:
            try:
                with asyncio.Runner(loop_factory=_Loop) as runner:
                    runner.run(
                        _run_until_first_ends(self._connect_once(), self._until(self._abandoned))
                    )
            except Exception as error:  # after any error, the next attempt may succeed
                pause_s = _FIRST_PAUSE_S if self.is_connected else pause_s
                if not self._falls_back(error):
                    self._set_problem(*self._explain(error))
            if self._closing.wait(pause_s):
                return
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    async def _connect_once(self) -> None:
        client = self._new_client()
        try:
            # Not `async with`, which disconnects even after a failure and so cancels the will.
            await client.__aenter__()
            await self._subscribe(client)
            self._set_problem(None)

            async def send(messages: Sequence[Message]) -> None:
                await asyncio.gather(
                    *(client.publish(it.topic, it.payload, 1, it.is_retained) for it in messages)
                )

            await _run_until_first_ends(self._listen(client), self._talk(send))
            await client.__aexit__(None, None, None)
        finally:
            _drop(client)

    def _new_client(self) -> aiomqtt.Client:
        properties, will = None, self._will
        if self._protocol is aiomqtt.ProtocolVersion.V5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = self._largest_payload + _MAX_HEADER_BYTES
        client = aiomqtt.Client(
            self.broker.host,
            self.broker.port,
            username=self._credentials[0],
            password=self._credentials[1],
            tls_context=self._tls,
            identifier=self._identifier,
            protocol=self._protocol,
            properties=properties,
            will=aiomqtt.Will(will.topic, will.payload, 1, will.is_retained) if will else None,
            timeout=_REPLY_TIMEOUT_S,
            keepalive=_KEEPALIVE_S,
            max_queued_incoming_messages=_MAX_QUEUED,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_LOG,
        )
        client.pending_calls_threshold = _MAX_QUEUED
        pass_on = client._on_publish

        def count_refusals(paho: Any, data: Any, mid: int, code: ReasonCode, more: Any) -> None:
            self.refused_messages += code.is_failure  # aiomqtt reports a refusal as a success
            pass_on(paho, data, mid, code, more)

        client._client.on_publish = count_refusals
        return client

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        if not self._topics:
            return
        how: Any = 1
        if self._protocol is aiomqtt.ProtocolVersion.V5:
            how = SubscribeOptions(qos=1, retainAsPublished=self._keeps_retain_flag)
        codes = await client.subscribe([(topic, how) for topic in self._topics])
        for topic, code in zip(self._topics, codes, strict=True):
            if isinstance(code, ReasonCode) and code.is_failure:
                raise _RefusedError(f"it does not let this user read {topic}")

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for it in client.messages:
            if len(it.payload) <= self._largest_payload:
                self._receive(Message(it.topic.value, bytes(it.payload), bool(it.retain)))

    async def _wait_for_close(self, _send: Send) -> None:
        await self._until(self._closing)

    @staticmethod
    async def _until(event: threading.Event) -> None:
        while not event.is_set():
            await asyncio.sleep(_POLL_S)

    def _falls_back(self, error: Exception) -> bool:
        """Switches to MQTT 3.1.1 if the broker refused version 5, and returns whether it did."""
        is_old = isinstance(error, MqttConnectError) and error.rc == _WRONG_PROTOCOL
        if is_old and self._protocol is aiomqtt.ProtocolVersion.V5:
            self._protocol = aiomqtt.ProtocolVersion.V311
            return True
        return False

    def _explain(self, error: Exception) -> tuple[str, bool]:
        """Returns the problem as text, and whether it is an error of configuration."""
        variable, cause = self.broker.variable, error.__context__
        if isinstance(error, _RefusedError):
            return str(error), True
        if isinstance(error, MqttConnectError):
            if error.rc in _WRONG_LOGIN:
                return f"it refuses the login ({variable('USER')}, {variable('PASSWORD')})", True
            return f"it refuses the connection ({error.rc})", False
        if isinstance(cause, ssl.SSLCertVerificationError):
            why = cause.verify_message.rstrip(".")
            return f"its certificate is not trusted: {why} ({variable('CA')})", True
        if self.is_connected:
            return "the connection was lost", False
        if isinstance(cause, TimeoutError):
            hint = f"requires {variable('CERT')}" if self._tls else "requires mqtts://"
            return f"it does not answer, or {hint}", False
        if isinstance(cause, ssl.SSLError | ConnectionResetError) and self._tls:
            return "the TLS handshake failed: is this its TLS port?", False
        if isinstance(cause, OSError):
            return f"it cannot be reached ({cause.strerror or cause})", False
        return str(error) or repr(error), False

    def _set_problem(self, problem: str | None, is_misconfigured: bool = False) -> None:
        if self._abandoned.is_set():
            return
        has_changed = problem != self.problem
        self.problem, self.is_misconfigured = problem, is_misconfigured
        self.is_connected = problem is None
        if has_changed:
            self._on_change()
        self.has_tried.set()


async def _run_until_first_ends(*jobs: Coroutine[Any, Any, None]) -> None:
    """Runs the jobs until one ends, cancels the others, and raises its error."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
    for task in done:
        task.result()


def _drop(client: aiomqtt.Client) -> None:
    """Closes the socket, which aiomqtt leaves open when a broker does not answer."""
    paho, loop = client._client, asyncio.get_running_loop()
    paho.on_socket_close = paho.on_socket_unregister_write = None
    if (left_open := paho.socket()) is not None:
        with suppress(OSError, ValueError):
            loop.remove_reader(left_open.fileno())
            loop.remove_writer(left_open.fileno())
        left_open.close()
