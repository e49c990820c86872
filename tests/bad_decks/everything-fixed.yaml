box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
groups: {all: {species: Cu}}
fixed: all
#> error: deck.yaml:7: fixed: every atom is fixed. Leave some free.
