"""What other systems and BLAS libraries need, with stand-ins for their functions."""

import ctypes
from types import SimpleNamespace

from pgl._common import memory, threads


def test_windows_tells_its_memory(monkeypatch):
    def status(record):
        assert ctypes.c_uint32.from_buffer(record).value == ctypes.sizeof(record) == 64
        ctypes.c_uint64.from_buffer(record, 8).value = 2**34
        return 1

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=status))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    assert memory._physical_memory() == 2**34


def test_a_forked_child_takes_one_thread_of_mkl(monkeypatch):
    limits, hooks = [], []
    mkl = SimpleNamespace(
        MKL_Get_Max_Threads=ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 8),
        MKL_Set_Num_Threads=ctypes.CFUNCTYPE(None, ctypes.c_int)(limits.append),
    )
    system = SimpleNamespace(register_at_fork=lambda after_in_child: hooks.append(after_in_child))
    monkeypatch.setattr(ctypes, "CDLL", lambda _: mkl)
    monkeypatch.setattr(threads, "os", system)
    threads.blas_thread_functions.__wrapped__()
    assert limits == []
    hooks[0]()
    assert limits == [1]
