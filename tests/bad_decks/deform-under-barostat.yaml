box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
ensemble: npt
external: {type: deform, axis: z, rate: 0.1 /ps}
#> error: deck.yaml:7: external.axis: the barostat or another deform moves z too. Leave it out of their axes.
