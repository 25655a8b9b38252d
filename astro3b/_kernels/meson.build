cython_args = [
  '-X', 'language_level=3,boundscheck=False,wraparound=False,cdivision=True,initializedcheck=False',
  '-I', meson.current_source_dir(),
]

# These are mostly Cython's own code for arrays, over which -O3 takes twice as long for no gain.
foreach name : ['cpu', 'dynamics', 'stretch']
  py.extension_module(
    name, name + '.pyx', cython_args: cython_args, c_args: ['-O2'], install: true, subdir: 'astro3b/_kernels',
  )
endforeach

# Inlining is what specialises the kernel, and the limits let GCC unroll its sums completely.
# Without signed zeros a sum that starts from 0 loses its first addition. Without the red zone, stack
# offsets are multiples of a vector, which AVX-512 encodes in one byte.
# Without `-fno-tree-ter`, GCC would put apart the sums that are interleaved to hide each other's waits.
series_args = ['-DCYTHON_INLINE=inline __attribute__((always_inline))'] + cc.get_supported_arguments(
  '-fno-math-errno', '-ffp-contract=fast', '-fno-signed-zeros', '-fno-tree-vectorize', '-mno-red-zone',
  '-fno-tree-ter', '-fno-peel-loops', '--param=max-completely-peel-times=24', '--param=max-completely-peeled-insns=2000',
)
# Nothing else is inlined or copied. Expansions that share a function compile more slowly, to code that is twice as slow.
taylor_args = series_args + cc.get_supported_arguments(
  '-fno-inline-functions', '-fno-inline-functions-called-once', '-fno-ipa-cp-clone', '-fno-unswitch-loops',
  '-fno-split-loops',
)
# The interpreter fuses by hand: the compiler might fuse its two banks differently, and they must agree to the bit.
interpreter_args = series_args + cc.get_supported_arguments(
  '-ffp-contract=off', '-fno-unswitch-loops', '-fno-jump-tables', '-Wno-unused-function',
)
collocation_args = cc.get_supported_arguments('-O2', '-fno-math-errno', '-ffp-contract=fast', '-Wno-unused-function')
shooting_args = cc.get_supported_arguments('-fno-math-errno', '-ffp-contract=fast', '-Wno-unused-function')
kernel_args = {
  'taylor': taylor_args, 'collocation': collocation_args, 'shooting': shooting_args, 'interpreter': interpreter_args,
}
variants = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  variants += {
    'avx2': ['-mavx2', '-mfma', '-mtune=skylake'],
    'avx512': ['-mavx512f', '-mavx512dq', '-mfma', '-mtune=skylake-avx512'],
  }
endif

wanted = get_option('kernels')
if 'best' in wanted
  # The same question as in cpu.pyx.
  best = 'baseline'
  foreach name, features : {'avx2': ['avx2', 'fma'], 'avx512': ['avx2', 'fma', 'avx512f', 'avx512dq']}
    runs = '__builtin_cpu_supports("' + '") && __builtin_cpu_supports("'.join(features) + '")'
    if name in variants and cc.run('int main(void) { return !(' + runs + '); }', name: name).returncode() == 0
      best = name
    endif
  endforeach
  wanted += best
endif

foreach name, flags : variants
  if 'all' not in wanted and name not in wanted
    continue
  endif
  foreach kernel, arguments : kernel_args
    py.extension_module(
      kernel + '_' + name,
      fs.copyfile(kernel + '.pyx', kernel + '_' + name + '.pyx'),
      cython_args: cython_args,
      c_args: arguments + flags,
      install: true,
      subdir: 'astro3b/_kernels',
    )
  endforeach
endforeach
