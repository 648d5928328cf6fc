import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from monitor.sources.live import SourceError
from tests.sources.bacnet.devices import batch_size, free_port, sensor


def sensors(count, base=50):
    return lambda: [sensor(number, base + number / 2) for number in range(count)]


def points(count):
    return {f"p{number}": {"object": f"AI:{number}", "unit": "degC"} for number in range(count)}


def expected(count, base=50):
    return [base + number / 2 for number in range(count)]


def values(reader):
    return [sample.value for sample in reader.read().values()]


@pytest.mark.parametrize(
    ("behaviour", "settled"),
    [
        ({}, [16, 4]),
        ({"octets": 480}, [16, 4]),
        ({"octets": 128}, [4] * 5),
        ({"octets": 50}, [1] * 20),
        ({"read_multiple": False}, [0] * 60),
    ],
)
def test_the_largest_batch_that_works_is_found_and_remembered(device, driver, behaviour, settled):
    controller = device(sensors(20), **behaviour)
    reader = driver(controller.port, points(20))
    assert values(reader) == expected(20)
    controller.requests.clear()
    assert values(reader) == expected(20)
    assert [batch_size(request) for request in controller.requests] == settled


def test_a_device_that_drops_batches_in_silence_is_read_singly(device, driver):
    controller = device(sensors(2), ignores=batch_size)
    assert values(driver(controller.port, points(2), timeout=0.4)) == expected(2)
    assert {type(each).__name__ for each in controller.requests} == {
        "ReadPropertyMultipleRequest",
        "ReadPropertyRequest",
    }


def test_a_batch_refused_for_one_unknown_object_loses_no_other(device, driver):
    controller = device(sensors(3), strict=True)
    reader = driver(controller.port, points(4))
    assert values(reader) == [*expected(3), None]
    controller.requests.clear()
    assert reader.read()["p3"].problem == "the device has no analog-input 3"
    assert batch_size(controller.requests[0]) == 4


def test_an_object_that_never_answers_loses_no_other(device, driver):
    def about_first(request):
        return not batch_size(request) and request.objectIdentifier[1] == 0

    controller = device(sensors(2), read_multiple=False, ignores=about_first)
    samples = driver(controller.port, points(2), timeout=0.4).read()
    assert samples["p0"].problem.endswith("no answer")
    assert samples["p1"].value == 50.5


def test_a_device_behind_a_router_is_reached_without_discovery(device, driver):
    controller = device(sensors(2), station=(2001, 12), octets=480)
    assert values(driver(controller.port, points(2), network=2001, mac="12")) == expected(2)
    with pytest.raises(SourceError, match="no answer from MAC 13 on network 2001"):
        driver(controller.port, points(2), network=2001, mac="13", timeout=0.05).read()


@pytest.fixture
def peer():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as bound:
        bound.bind(("127.0.0.1", 0))
        bound.settimeout(20)
        yield bound


def test_on_the_wire_a_lost_request_is_repeated_and_stray_messages_are_ignored(peer, driver):
    def answer(invoke_id, real):
        body = f"0c00000000 1e 2955 4e44{real}4f 296f 4e8204004f 2975 4e913e4f 1f"
        return bytes.fromhex(f"810a0026 0100 30{invoke_id:02x}0e {body}")

    with ThreadPoolExecutor() as pool:
        reading = pool.submit(values, driver(peer.getsockname()[1], points(1), timeout=1))
        request, client = peer.recvfrom(2000)
        invoke_id = request[8]
        assert request.hex() == f"810a001701040005{invoke_id:02x}0e0c000000001e0955096f09751f"
        assert client[0] == "127.0.0.1"
        assert peer.recv(2000) == request
        for message in (b"", b"hello", answer((invoke_id + 1) % 256, "41200000"), answer(invoke_id, "425d3333")):
            peer.sendto(message, client)
        assert reading.result() == [55.3]


def test_a_routers_rejection_is_named(peer, driver):
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(driver(peer.getsockname()[1], points(1), network=7, mac="3").read)
        peer.sendto(bytes.fromhex("810a000a 0180 03 01 0007"), peer.recvfrom(2000)[1])
        with pytest.raises(SourceError, match="it knows no way there"):
            reading.result()


def test_sources_share_a_local_port_and_a_silent_one_holds_up_no_other(device, driver, peer):
    controllers = {base: device(sensors(5, base), read_multiple=False) for base in (20, 40, 60)}
    shared = free_port()
    with ThreadPoolExecutor(4) as pool:
        silent = pool.submit(driver(peer.getsockname()[1], points(1), local_port=shared, timeout=30).read)
        request, client = peer.recvfrom(2000)
        readers = [driver(each.port, points(5), local_port=shared) for each in controllers.values()]
        assert list(pool.map(values, readers)) == [expected(5, base) for base in controllers]
        assert client == ("127.0.0.1", shared)
        assert not silent.done()
        unknown_object = "50{:02x}0{:x} 9101 911f"
        peer.sendto(bytes.fromhex("810a000d 0100" + unknown_object.format(request[8], request[9])), client)
        request = peer.recv(2000)
        peer.sendto(bytes.fromhex("810a000d 0100" + unknown_object.format(request[8], request[9])), client)
        assert silent.result()["p0"].problem == "the device has no analog-input 0"


def test_a_port_in_use_is_named_and_a_closed_one_is_released(device, driver, peer):
    controller = device(sensors(1))
    taken = peer.getsockname()[1]
    reader = driver(controller.port, points(1), local_port=taken)
    with pytest.raises(SourceError, match=f"cannot listen on 127.0.0.1:{taken}"):
        reader.read()
    peer.close()
    assert values(reader) == [50]
    reader.close()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as again:
        again.bind(("127.0.0.1", taken))


def test_a_device_goes_away_and_comes_back(device, driver):
    controller = device(sensors(1))
    reader = driver(controller.port, points(1), timeout=0.4)
    assert values(reader) == [50]
    controller.stop()
    with pytest.raises(SourceError, match=f"no answer from 127.0.0.1:{controller.port}"):
        reader.read()
    device(sensors(1, 30), port=controller.port)
    assert values(reader) == [30]
