import errno
import os

import pytest

from featurelab import FeaturelabWarning
from featurelab.runtime.locking import locked

fcntl = pytest.importorskip("fcntl")


@pytest.fixture
def refusing(monkeypatch):
    def refuse_with(number):
        calls = []

        def flock(*_):
            calls.append(1)
            assert len(calls) < 5, "it waits for a lock that it can never have"
            raise OSError(number, os.strerror(number))

        monkeypatch.setattr(fcntl, "flock", flock)

    return refuse_with


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_used_with_a_warning(refusing, number, tmp_path):
    refusing(number)
    (tmp_path / ".lock").touch()  # As a killed run leaves it.
    with pytest.warns(FeaturelabWarning, match="has no locks"), locked(tmp_path / ".lock"):
        pass


def test_any_other_refusal_is_an_error(refusing, tmp_path):
    refusing(errno.EIO)
    with pytest.raises(OSError, match="Input/output"), locked(tmp_path / ".lock"):
        pass


def test_the_folder_is_held_inside_the_block_and_free_after_it(tmp_path):
    def take():
        with (tmp_path / ".lock").open("a") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

    with locked(tmp_path / ".lock"), pytest.raises(BlockingIOError):
        take()
    take()


def test_waiting_can_have_a_limit(tmp_path):
    file = tmp_path / ".lock"
    with locked(file), pytest.raises(TimeoutError), locked(file, most_seconds=0.01):
        pass
