python_version = py.get_variable('LDVERSION', py.language_version())

bootstrap = configuration_data()
bootstrap.set_quoted('RH_BOOTSTRAP', import('fs').read('bootstrap.py').replace('\\', '\\\\').replace('\n', '\\n'))
configure_file(output: 'bootstrap.h', configuration: bootstrap)

shared_library(
  'rhcore', 'interface.c', 'locate.c', 'runtime.c',
  c_args: '-DRH_PYTHON_VERSION="@0@"'.format(python_version),
  include_directories: include_directories('../../rhcore/include'),
  dependencies: [
    py.dependency().partial_dependency(compile_args: true, includes: true),
    dependency('threads'), cc.find_library('dl', required: false), libm,
  ],
  # Python outlives a plugin that is closed, so the fork handlers and the state that go with it must too.
  link_args: cc.get_supported_link_arguments('-Wl,-z,nodelete'),
  gnu_symbol_visibility: 'hidden',
  install: true, install_dir: package_dir / 'lib',
)
configure_file(
  input: 'rhcore.pc.in', output: 'rhcore.pc',
  configuration: {
    'version': meson.project_version(), 'libdir': '${pcfiledir}/..', 'includedir': '${pcfiledir}/../../include',
  },
  install: true, install_dir: package_dir / 'lib/pkgconfig', install_tag: 'runtime',
)

# An editable install leaves the library in the build folder. These two files serve it there, and are in no wheel.
configure_file(
  input: 'editable.txt.in', output: 'rhcore-editable.txt',
  configuration: {'executable': py.full_path(), 'packages': py.get_path('platlib')},
)
configure_file(
  input: 'rhcore.pc.in', output: 'rhcore-uninstalled.pc',  # pkg-config prefers this name to rhcore.pc
  configuration: {
    'version': meson.project_version(), 'libdir': '${pcfiledir}',
    'includedir': meson.project_source_root() / 'rhcore/include',
  },
)
