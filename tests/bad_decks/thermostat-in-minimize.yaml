box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
task: minimize
method: fire
thermostat: langevin
#> error: deck.yaml:8: thermostat: goes with 'task: dynamics', and this is minimize. Remove it, or set that task.
