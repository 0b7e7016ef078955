piece_sources = files(
  'attempt.c', 'between_nodes.c', 'exponents.c', 'grid.c', 'job.c', 'ladders.c', 'limits.c', 'long_panels.c', 'nodes.c',
  'noise.c', 'panel_rules.c', 'panels.c', 'potential.c', 'procedure.c', 'roughness.c', 'rows.c', 'samples.c',
  'sorting.c', 'survey.c', 'tail_powers.c', 'tails.c', 'trapezoid.c', 'wells.c', 'witnesses.c',
)
