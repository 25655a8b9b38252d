"""A user's function as plain data, and that data as a program for the kernels.

`_tracing.py` calls the function once with stand-ins, and gives a `Formula`, which is what files hold and what the
Fortran integrator evaluates. `_algebra.py` simplifies formulas and `_derivatives.py` differentiates them.
`_factoring.py` cuts the result into the few products that Taylor series need, and `_writer.py` lists those as the
rows of `_kernels/interpreter.pyx`. The rest of the package asks `_program.py` for such programs.
"""
