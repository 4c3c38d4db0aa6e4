"""Scores of an estimated graph against the true one."""

from ._scores import f1, nme

__all__ = ["f1", "nme"]
