"""What other systems and BLAS libraries need, with stand-ins for their functions."""

import ctypes
from types import SimpleNamespace

from pgl._common import threads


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
