box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
ensemble: nph
barostat: c-rescale
#> error: deck.yaml:7: barostat: c-rescale needs a temperature. Set 'ensemble: npt', or use 'andersen'.
