# Meson refuses absolute include paths inside the source tree, where a .venv would put them.
relative = 'import os, numpy, numpy.f2py; print(os.path.relpath(@0@.get_include(), r"@1@"))'
numpy_include = run_command(py, '-c', relative.format('numpy', meson.current_source_dir()), check: true)
f2py_include = run_command(py, '-c', relative.format('numpy.f2py', meson.current_source_dir()), check: true)
includes = include_directories(numpy_include.stdout().strip(), f2py_include.stdout().strip())

fortranobject = static_library(
  'fortranobject',
  f2py_include.stdout().strip() / 'fortranobject.c',
  include_directories: includes,
  dependencies: py.dependency(),
  gnu_symbol_visibility: 'hidden',
)

wrappers = custom_target(
  input: 'reference.f90',
  output: ['rk78module.c', 'rk78-f2pywrappers2.f90'],
  command: [py, '-m', 'numpy.f2py', '@INPUT@', '-m', 'rk78', '--lower', '--quiet', '--build-dir', '@OUTDIR@'],
)

py.extension_module(
  'rk78',
  ['tableau.f90', 'ephemeris.f90', 'forces.f90', 'formulas.f90', 'additions.f90', 'equations.f90', 'stepper.f90',
   'events.f90', 'flight.f90', 'reference.f90', wrappers],
  # Local arrays stay on the stack, so that threads can share the code.
  fortran_args: meson.get_compiler('fortran').get_supported_arguments('-frecursive', '-fstack-arrays'),
  include_directories: includes,
  link_with: fortranobject,
  link_language: 'fortran',
  install: true,
  subdir: 'astro3b/_kernels',
)
