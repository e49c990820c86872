box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
task: minimize
method: fire
external: {type: heat, energy: 1, duration: 1}
#> error: deck.yaml:8: external: a minimiser can only balance steady forces. Move this to a stage of dynamics.
