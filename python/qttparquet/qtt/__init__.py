"""Quantics tensor trains: functions of integer variables on 0 .. 2^bits - 1, real or complex."""

from qttparquet.qtt._accuracy import ToleranceWarning
from qttparquet.qtt._interpolate import interpolate
from qttparquet.qtt._mpo import MPO, contract
from qttparquet.qtt._products import matmul, multiply
from qttparquet.qtt._train import QTT

__all__ = ["MPO", "QTT", "ToleranceWarning", "contract", "interpolate", "matmul", "multiply"]
