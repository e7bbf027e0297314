"""A small compiler from array expressions to a log density and gradient that nutpie can call.

PyTensor's own back end takes a minute to compile each of these models; this takes a second, needs no
C compiler and runs vectorised. The tests hold it to PyMC's value and gradient for every option.
"""
