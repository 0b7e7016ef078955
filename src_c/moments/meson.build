moment_levels = []
foreach level, flags : levels
  moment_levels += static_library(
    'moments_' + level, 'level.c', c_args: flags + kernel_args + ['-DRH_LEVEL=' + level],
    gnu_symbol_visibility: 'hidden', pic: true,
  )
endforeach
moment_loops = static_library('moment_loops', 'dispatch.c', c_args: dispatch_args, link_whole: moment_levels,
                              gnu_symbol_visibility: 'hidden', pic: true)
