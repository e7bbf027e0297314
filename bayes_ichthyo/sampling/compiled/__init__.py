"""A small compiler from array expressions to a log density and gradient that nutpie can call.

PyTensor's back end takes a minute to compile each of these models. This takes a second, needs no
C compiler and runs vectorised. The tests hold it to PyMC's log density for every option.
"""
