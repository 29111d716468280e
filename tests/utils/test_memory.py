"""The limits that a batch system sets."""

import pytest

import wasscov as wc
from wasscov._utils import memory


@pytest.fixture
def system(tmp_path, monkeypatch):
    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(memory, "_OWN_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_CONTROL_GROUPS", tmp_path)
    return write


@pytest.mark.parametrize(
    "files",
    [
        {"cgroup": "0::/job/step\n", "job/step/memory.max": "max\n", "job/memory.max": "5000\n"},
        {"cgroup": "3:cpu:/\n2:memory:/job\n", "memory/job/memory.limit_in_bytes": "5000\n"},
        {"cgroup": "0::/as/the/host/names/it\n", "memory.max": "5000\n"},
    ],
)
def test_the_processs_own_control_group(system, files):
    system(files)
    assert memory.machine_memory() == 5000


def test_what_is_left_under_ulimit(system, monkeypatch):
    resource = pytest.importorskip("resource")
    limits = {resource.RLIMIT_AS: 2 * 10**8}
    monkeypatch.setattr(resource, "getrlimit", lambda x: [limits.get(x, resource.RLIM_INFINITY)])
    system({"statm": f"{10**8 // resource.getpagesize()} 0 0 0 0 0 0\n"})
    with pytest.raises(wc.InputError, match=r"need 0\.2 GB.*may use 0\.1 GB"):
        memory.require_memory(2e7, "This")
