python_version = py.get_variable('LDVERSION', py.language_version())
shared_library(
  'rhcore', 'interface.c', 'locate.c', 'runtime.c',
  c_args: '-DRH_PYTHON_VERSION="@0@"'.format(python_version),
  include_directories: include_directories('../../rhcore/include'),
  dependencies: [
    py.dependency().partial_dependency(compile_args: true, includes: true),
    dependency('threads'), cc.find_library('dl', required: false), libm,
  ],
  gnu_symbol_visibility: 'hidden',
  install: true, install_dir: package_dir / 'lib',
)
configure_file(
  input: 'rhcore.pc.in', output: 'rhcore.pc', configuration: {'version': meson.project_version()},
  install: true, install_dir: package_dir / 'lib/pkgconfig', install_tag: 'runtime',
)
