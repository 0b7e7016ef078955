multilevel_sources = files(
  'blocks.c', 'forecast.c', 'hard_edges.c', 'leaf.c', 'leaf_transfer.c', 'masses.c', 'memory.c', 'nodes.c', 'patch.c',
  'run.c', 'sums.c', 'tables.c', 'team.c', 'top.c', 'transfer.c', 'tree.c', 'weight.c', 'zones.c',
)
