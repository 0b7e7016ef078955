levels = {'baseline': []}
dispatch_args = []
if host_machine.cpu_family() == 'x86_64'
  levels += {'avx2': ['-mavx2', '-mfma'], 'avx512': ['-mavx512f', '-mfma']}
  dispatch_args += '-DRH_HAVE_X86_LEVELS'
endif

# Only the vector loops fuse multiplies and adds; everything else rounds alike on every processor.
loop_libraries = []
foreach level, flags : levels
  loop_libraries += static_library(
    'loops_' + level, 'vector/loops.c',
    c_args: flags + ['-DRH_LEVEL=' + level, '-ffp-contract=fast', '-fno-math-errno'],
    gnu_symbol_visibility: 'hidden', pic: true,
    override_options: get_option('optimization') == '0' ? ['optimization=1'] : [],  # or they would be far too slow
  )
endforeach
loops = static_library('loops', 'vector/dispatch.c', c_args: dispatch_args, link_whole: loop_libraries,
                       gnu_symbol_visibility: 'hidden', pic: true)

little_optimisation = get_option('optimization') == '0' ? [] : ['optimization=1']

# Every kernel uses memoryviews, whose support code is most of what there is to compile. So it is one shared module.
cython = find_program(meson.get_compiler('cython').cmd_array()[0])
utility = custom_target(output: '_cyutility.c', command: [cython, '-3', '--generate-shared=@OUTPUT@'])
py.extension_module(
  '_cyutility', utility, override_options: little_optimisation, install: true, subdir: 'rhcore/_kernels',
)

directives = ','.join([
  'language_level=3', 'boundscheck=False', 'wraparound=False', 'cdivision=True', 'initializedcheck=False',
  'binding=False', 'auto_pickle=False',  # neither is used, and both take long to compile
])
kernel_args = ['-ffp-contract=off', '-fno-math-errno'] + cc.get_supported_arguments('-fcx-limited-range')
kernels = [
  'atoms', 'cauchy', 'chebyshev', 'collocation', 'densities', 'equilibrium', 'expression', 'formula', 'golub_welsch',
  'moments', 'multilevel', 'parser', 'phase', 'piece', 'polynomials', 'series', 'weights',
]
# Only these include extended.pxi, so only they are compiled again when the option changes.
extended_kernels = ['densities', 'expression', 'formula', 'golub_welsch', 'phase', 'piece', 'weights']
extended_args = get_option('extended') == 'double' ? ['-DRH_EXTENDED_IS_DOUBLE'] : []
# These only handle Python objects, which more optimisation makes larger and slower to build, and no faster.
kernels_of_objects = ['expression', 'parser']
subdir('moments')
subdir('multilevel')
subdir('piece')
formula_sources = files(
  'formula/enclosure.c', 'formula/evaluation.c', 'formula/logarithm.c', 'formula/operations.c', 'formula/search.c',
)
c_sources = {
  'expression': files('formula/logarithm.c', 'formula/operations.c'),
  'formula': formula_sources,
  'multilevel': multilevel_sources,
  'piece': piece_sources + formula_sources + files('formula/chain.c'),
  'weights': files('formula/logarithm.c'),
}
foreach name : kernels
  py.extension_module(
    name, name + '.pyx', c_sources.get(name, []),
    cython_args: [
      '--module-name', 'rhcore._kernels.' + name, '--shared=rhcore._kernels._cyutility',
      '-I', meson.project_source_root(), '-X', directives,
    ],
    override_options: name in kernels_of_objects ? little_optimisation : [],
    c_args: kernel_args + (name in extended_kernels ? extended_args : []),
    link_with: (name == 'moments' ? [moment_loops] : []) + [loops], dependencies: [libm, dependency('threads')],
    install: true, subdir: 'rhcore/_kernels',
  )
endforeach

subdir('embed')
