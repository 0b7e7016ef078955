project(
  'rhcore', 'c', 'cython',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.4.0',
  default_options: ['c_std=gnu11', 'buildtype=release'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
libm = cc.find_library('m', required: false)
package_dir = py.get_install_dir() / 'rhcore'

if cc.get_argument_syntax() != 'gcc'
  error('rhcore needs the vector extensions of GCC or Clang')
endif

install_subdir('rhcore', install_dir: py.get_install_dir(), install_tag: 'python-runtime',
               exclude_directories: ['__pycache__'])
subdir('src_c')
