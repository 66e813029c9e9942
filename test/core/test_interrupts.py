import signal
import time

import pytest

from pomdp_planner_ros.core.interrupts import interruptible, noting_interrupts, uninterrupted

pytestmark = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])


@pytest.fixture(autouse=True)
def heeded():
    """A background job ignores SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_an_interrupt_that_a_library_disguises_is_still_one(number, cli, monkeypatch):
    def as_pybind11_does(_):
        try:
            signal.raise_signal(number)
        except KeyboardInterrupt:
            raise RuntimeError("Unable to convert call argument") from None

    monkeypatch.setattr("pomdp_planner_ros.cli.list_command.run", as_pybind11_does)
    assert cli("list") == (130, {"error": "CANCELED", "message": "interrupted"}, "interrupted\n")
    with pytest.raises(RuntimeError), interruptible():
        raise RuntimeError("with no signal, an error stays what it is")


def test_an_interrupt_that_a_destructor_swallows_comes_again(number):
    class Swallower:
        def __del__(self):
            signal.raise_signal(number)

    with pytest.raises(KeyboardInterrupt), interruptible():
        Swallower()
        time.sleep(60)


def test_a_held_interrupt_waits_for_the_end_of_its_block(number):
    reached = []
    with pytest.raises(KeyboardInterrupt), interruptible():
        with uninterrupted():
            signal.raise_signal(number)
            reached.append("the end of the block")
        reached.append("beyond it")
    assert reached == ["the end of the block"]


def test_an_ignored_signal_stays_ignored(number):
    with noting_interrupts() as heeded:
        signal.raise_signal(number)
    before = signal.signal(number, signal.SIG_IGN)
    with noting_interrupts() as ignored:
        signal.raise_signal(number)
    signal.signal(number, before)
    assert (heeded, ignored) == ([number], [])
