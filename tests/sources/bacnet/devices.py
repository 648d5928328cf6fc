"""Simulated controllers: whole bacpypes3 stacks, on 127.0.0.1 only.

Each gets a socket that is already bound and lacks SO_BROADCAST, and a /32 address, for which bacpypes3 opens no
broadcast listener. The network behind the router is in memory.
"""

import asyncio
import socket
import threading

from bacpypes3.apdu import ReadPropertyMultipleRequest
from bacpypes3.app import Application, DeviceInfo, DeviceInfoCache
from bacpypes3.errors import ExecutionError, UnrecognizedService
from bacpypes3.ipv4.link import NormalLinkLayer
from bacpypes3.local.device import DeviceObject
from bacpypes3.object import AnalogInputObject
from bacpypes3.pdu import IPv4Address, LocalBroadcast, LocalStation
from bacpypes3.vlan import Network, Node


def make(kind, number, value, flags=(0, 0, 0, 0), **properties):
    name = str(kind.objectType if hasattr(kind, "objectType") else kind._inits["objectType"])
    return kind(
        objectIdentifier=(name, number),
        objectName=f"{name} {number}",
        presentValue=value,
        statusFlags=list(flags),
        **properties,
    )


def sensor(number, value, units="degrees-celsius", **properties):
    return make(AnalogInputObject, number, value, units=units, **properties)


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class SmallMessages(DeviceInfoCache):
    """bacpypes3 sizes its answers by what it knows of the client, not by its own limit."""

    def __init__(self, octets):
        super().__init__()
        self.octets = octets

    async def get_device_info(self, address):
        return DeviceInfo(0, address, max_apdu_length_accepted=self.octets, max_npdu_length=self.octets)


class Controller(Application):
    async def indication(self, request):
        self.requests.append(request)
        if not self.ignores(request):
            await super().indication(request)

    async def do_ReadPropertyMultipleRequest(self, request):
        if not self.read_multiple:
            raise UnrecognizedService()
        if self.strict and not all(self.get_object_id(each.objectIdentifier) for each in request.listOfReadAccessSpecs):
            raise ExecutionError(errorClass="object", errorCode="unknownObject")
        await super().do_ReadPropertyMultipleRequest(request)


def batch_size(request):
    """0 for a single read."""
    return len(request.listOfReadAccessSpecs) if isinstance(request, ReadPropertyMultipleRequest) else 0


class Device:
    """`objects` is a function, since bacpypes3 builds objects inside a running loop."""

    def __init__(self, objects, port=0, octets=1476, station=None, **behaviour):
        self.requests = []
        self._behaviour = {"read_multiple": True, "strict": False, "ignores": lambda _: False} | behaviour
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", port))
        self.port = self._socket.getsockname()[1]
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._run(self._start(objects, octets, station))

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(30)

    async def _start(self, objects, octets, station):
        identity = DeviceObject(
            objectIdentifier=("device", 1),
            objectName="controller",
            segmentationSupported="no-segmentation" if octets < 1476 else "segmented-both",
            maxApduLengthAccepted=octets,
        )
        self.application = Controller.from_object_list([identity, *objects()], SmallMessages(octets))
        vars(self.application).update(self._behaviour, requests=self.requests)
        address = IPv4Address(f"127.0.0.1/32:{self.port}")
        self._link = NormalLinkLayer(address, bind_socket=self._socket)
        assert self._link.server.broadcast_address is None
        if station is None:
            self.application.nsap.bind(self._link, address=address)
        else:
            network, mac = station
            trunk = Network(broadcast_address=LocalBroadcast())
            router = Application.from_object_list([DeviceObject(objectIdentifier=("device", 2), objectName="router")])
            router.nsap.bind(self._link, net=1, address=address)
            router.nsap.bind(Node(LocalStation(0), trunk), net=network, address=LocalStation(0))
            self.application.nsap.bind(Node(LocalStation(mac), trunk), net=network, address=LocalStation(mac))
        await asyncio.gather(*self._link.server._transport_tasks)

    def change(self, name, **properties):
        async def assign():
            for key, value in properties.items():
                setattr(self.application.get_object_name(name), key, value)

        self._run(assign())

    def stop(self):
        async def close():
            self._link.close()
            await asyncio.sleep(0)

        if not self._loop.is_closed():
            self._run(close())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()
