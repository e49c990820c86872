box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
task: lyapunov
precision: mixed
#> error: deck.yaml:6: task: mixed precision's rounding would swamp the perturbation. Use 'precision: double'.
