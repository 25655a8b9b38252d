project(
  'astro3b', 'c', 'cython',
  version: '0.3.0',  # as in astro3b/_base/_version.py and CITATION.cff
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

fs = import('fs')
py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
if cc.get_argument_syntax() != 'gcc'
  error('The kernels use vector extensions of GCC and Clang. Set CC to one of those compilers.')
endif

subdir('astro3b/_kernels')
if add_languages('fortran', required: get_option('fortran'), native: false)
  subdir('fortran')
endif

kernel_sources = ['meson.build', 'simd.h', 'collocation.pyx', 'cpu.pyx', 'dynamics.pyx', 'shooting.pyx',
                  'interpreter.pyx', 'stretch.pyx', 'taylor.pyx']
foreach part : ['advance', 'banks', 'batch', 'chebyshev', 'crossings', 'elliptic', 'events', 'field', 'forces',
                'harmonics', 'lanes', 'moments', 'order', 'picard', 'potential', 'roots', 'screening', 'series', 'simd',
                'ephemeris', 'step', 'tangents']
  kernel_sources += part + '.pxi'
endforeach
not_installed = []
foreach name : kernel_sources
  not_installed += '_kernels' / name
endforeach
install_subdir('astro3b', install_dir: py.get_install_dir(), exclude_files: not_installed,
               exclude_directories: ['__pycache__', '_kernels/impulsive', '_kernels/regularised', '_kernels/thrust',
                                     '_kernels/traced'],
               install_tag: 'python-runtime')
install_subdir('validation', install_dir: py.get_install_dir() / 'astro3b',
               exclude_directories: ['__pycache__'], install_tag: 'python-runtime')
