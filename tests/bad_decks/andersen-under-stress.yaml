box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
ensemble: nph
barostat: {type: andersen, stress: [1, 0, 0]}
#> error: deck.yaml:7: barostat.type: andersen changes only the size of the cell. Use 'parrinello-rahman'.
