box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
groups: {base: {layers: 1}}
fixed: base
ensemble: nvt
thermostat: {group: base}
#> error: deck.yaml:9: thermostat: all the atoms of 'base' are fixed. Choose others.
