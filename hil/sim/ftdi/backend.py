"""A pyusb backend whose operations are calls with plain arguments, so that they can cross a socket."""

from array import array
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from usb.backend import IBackend
from usb.core import USBError

Call = Callable[..., Any]


def proxy_backend(call: Call) -> Any:
    """A backend for the `VirtualFtdi` whose `call` method `call` reaches."""
    return _Backend(call)


class _Backend(IBackend):  # type: ignore[misc]
    """A device, and a handle to it, is the number of the plugging that it belongs to."""

    def __init__(self, call: Call) -> None:
        self._call = call
        self._layout: dict[str, int] = {}

    def enumerate_devices(self) -> list[int]:
        self._layout = self._ask("describe")
        return [self._layout["plugging"]] if self._layout else []

    def get_device_descriptor(self, dev: int) -> SimpleNamespace:
        return _descriptor(
            18, 1, bcdUSB=0x200, bDeviceClass=0, bDeviceSubClass=0, bDeviceProtocol=0, bMaxPacketSize0=64,
            idVendor=0x403, idProduct=self._layout["product"], bcdDevice=self._layout["version"],
            iManufacturer=1, iProduct=2, iSerialNumber=3, bNumConfigurations=1,
            address=dev, bus=0, port_number=1, port_numbers=(1,),
            speed=3 if self._layout["packet"] == 512 else 2,
        )  # fmt: skip

    def get_configuration_descriptor(self, dev: int, config: int) -> SimpleNamespace:
        interfaces = self._layout["interfaces"]
        return _descriptor(
            9, 2, wTotalLength=9 + 23 * interfaces, bNumInterfaces=interfaces, bConfigurationValue=1,
            iConfiguration=0, bmAttributes=0x80, bMaxPower=45,
        )  # fmt: skip

    def get_interface_descriptor(self, dev: int, intf: int, alt: int, config: int) -> SimpleNamespace:
        if alt or intf >= self._layout["interfaces"]:
            raise IndexError("no such interface")
        return _descriptor(
            9, 4, bInterfaceNumber=intf, bAlternateSetting=0, bNumEndpoints=2, bInterfaceClass=0xFF,
            bInterfaceSubClass=0xFF, bInterfaceProtocol=0xFF, iInterface=2,
        )  # fmt: skip

    def get_endpoint_descriptor(self, dev: int, ep: int, intf: int, alt: int, config: int) -> SimpleNamespace:
        return _descriptor(
            7, 5, bEndpointAddress=(0x81, 0x02)[ep] + 2 * intf, bmAttributes=2,
            wMaxPacketSize=self._layout["packet"], bInterval=0, bRefresh=0, bSynchAddress=0,
        )  # fmt: skip

    def open_device(self, dev: int) -> int:
        self._ask("open", dev)
        return dev

    def close_device(self, dev_handle: int) -> None:
        """A handle holds nothing, so a process that dies leaves nothing behind."""

    def get_configuration(self, dev_handle: int) -> int:
        return 1

    def set_configuration(self, dev_handle: int, config_value: int) -> None:
        """There is only one."""

    def claim_interface(self, dev_handle: int, intf: int) -> None:
        self._ask("claim", dev_handle)

    def release_interface(self, dev_handle: int, intf: int) -> None:
        """See `close_device`."""

    def ctrl_transfer(
        self,
        dev_handle: int,
        kind: int,
        request: int,
        value: int,
        index: int,
        data: "array[int]",
        timeout: int,
    ) -> int:
        return _fill(data, self._ask("control", dev_handle, kind, request, value, index))

    def bulk_write(self, dev_handle: int, ep: int, intf: int, data: "array[int]", timeout: int) -> int:
        self._ask("write", dev_handle, intf, data.tobytes().hex())
        return len(data)

    def bulk_read(self, dev_handle: int, ep: int, intf: int, buff: "array[int]", timeout: int) -> int:
        return _fill(buff, self._ask("read", dev_handle, intf, len(buff)))

    def _ask(self, name: str, *args: object) -> Any:
        reply = self._call(name, *args)
        if "error" in reply:
            raise USBError(reply["error"], errno=reply["errno"])
        return reply["value"]


def _descriptor(length: int, kind: int, **fields: object) -> SimpleNamespace:
    return SimpleNamespace(bLength=length, bDescriptorType=kind, extra_descriptors=[], **fields)


def _fill(buffer: "array[int]", text: str) -> int:
    data = bytes.fromhex(text)[: len(buffer)]
    buffer[: len(data)] = array("B", data)
    return len(data)
