"""A VISA backend that reaches the twins of this process without their sockets, which saves two threads'
wake-ups for each message."""

from __future__ import annotations

import traceback
from dataclasses import dataclass, field
from itertools import count
from typing import Any
from weakref import WeakValueDictionary

from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.highlevel import VisaLibraryBase

from hil.sim.scpi.conversation import Conversation
from hil.sim.scpi.server import ScpiServer


@dataclass
class _Session:
    conversation: Conversation
    received: bytearray = field(default_factory=bytearray)
    attributes: dict[Any, Any] = field(default_factory=dict)


class InProcessVisa(VisaLibraryBase):
    """Its resources are those of the servers in `servers`. A reply that is not there times out at once."""

    def _init(self) -> None:
        self.servers: WeakValueDictionary[str, ScpiServer] = WeakValueDictionary()
        self._sessions: dict[int, _Session] = {}
        self._numbers = count(1)

    def open_default_resource_manager(self) -> Any:
        return next(self._numbers), StatusCode.success

    def open(self, session: Any, resource_name: str, *_: Any, **__: Any) -> Any:
        server = self.servers.get(resource_name.replace("TCPIP0:", "TCPIP:"))
        if server is None:
            self.handle_return_value(None, StatusCode.error_resource_not_found)
        assert server is not None
        number = next(self._numbers)
        self._sessions[number] = _Session(server.connect())
        return number, StatusCode.success

    def close(self, session: Any) -> StatusCode:
        if (closed := self._sessions.pop(session, None)) is not None:
            closed.conversation.close()
        self._ignore_warning_in_session.pop(session, None)
        return StatusCode.success

    def write(self, session: Any, data: bytes) -> tuple[int, StatusCode]:
        own = self._sessions[session]
        try:
            own.received += own.conversation.hear(data)
        except Exception:
            # To a driver, a crash in a twin or its circuit is a lost connection, so show the cause.
            traceback.print_exc()
            own.conversation.close()
        return len(data), StatusCode.success

    def read(self, session: Any, count: int) -> tuple[bytes, StatusCode]:
        own = self._sessions[session]
        received, end = own.received, 0
        if not received:
            if own.conversation.open:
                raise TimeoutError("no reply")
            raise ConnectionError("the instrument closed the connection")
        if own.attributes.get(ResourceAttribute.termchar_enabled):
            end = received.find(own.attributes[ResourceAttribute.termchar], 0, count) + 1
        data = bytes(received[: end or count])
        del received[: len(data)]
        if end:
            return data, StatusCode.success_termination_character_read
        return data, StatusCode.success_max_count_read if received else StatusCode.success

    def get_attribute(self, session: Any, attribute: Any) -> tuple[Any, StatusCode]:
        return self._sessions[session].attributes.get(attribute, 0), StatusCode.success

    def set_attribute(self, session: Any, attribute: Any, attribute_state: Any) -> StatusCode:
        self._sessions[session].attributes[attribute] = attribute_state
        return StatusCode.success

    def disable_event(self, session: Any, event_type: Any, mechanism: Any) -> StatusCode:
        return StatusCode.success

    discard_events = disable_event


def backend_for(*servers: ScpiServer) -> InProcessVisa:
    """The one backend of this process, which from now on also reaches `servers`."""
    _BACKEND.servers.update({server.resource: server for server in servers})
    return _BACKEND


_BACKEND = InProcessVisa("in this process")
